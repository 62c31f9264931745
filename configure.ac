# SPDX-License-Identifier: GPL-2.0-or-later
AC_PREREQ([2.69])
AC_INIT([mvpnd], [0.1.0])
AC_CONFIG_SRCDIR([mvpnd/mvpnd.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIR([build-aux/m4])
AM_INIT_AUTOMAKE([foreign subdir-objects nostdinc tar-ustar dist-xz no-dist-gzip])
AM_SILENT_RULES([yes])
AC_PROG_CC
LT_INIT([disable-static])
PKG_PROG_PKG_CONFIG

AC_ARG_WITH([frr], [AS_HELP_STRING([--with-frr=DIR],
	[the build directory of FRR 10.3 with lib-ext/patches applied, after make (tools/setup makes one)])])
AS_IF([test ! -f "$with_frr/lib/libfrr.la"],
	[AC_MSG_ERROR([--with-frr must name a patched and built FRR tree; tools/setup makes one])])
AC_SUBST([FRR], [$with_frr])

# We install beside FRR's own files, wherever it was configured to put them.
frr_variable() {
	echo "print-variable: ; @echo \$($[1])" |
		MAKEFLAGS= make -s -C "$FRR" -o Makefile -f Makefile -f - print-variable
}
AC_SUBST([daemondir], [$(frr_variable sbindir)])
AC_SUBST([moduledir], [$(frr_variable moduledir)])
AC_SUBST([yangmodelsdir], [$(frr_variable yangmodelsdir)])

# Debian builds FRR outside its source directory.
frr_source=$(frr_variable top_srcdir)
AS_CASE([$frr_source], [.], [frr_source=$FRR], [/*], [], [frr_source=$FRR/$frr_source])
AC_SUBST([FRR_SOURCE], [$frr_source])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [make compiler warnings errors])])
AS_IF([test "$enable_werror" = yes], [AC_SUBST([WERROR], [-Werror])])

AC_ARG_ENABLE([sanitizers], [AS_HELP_STRING([--enable-sanitizers], [build with ASan and UBSan])])
AS_IF([test "$enable_sanitizers" = yes],
	[AC_SUBST([SANITIZERS], ["-fsanitize=address,undefined -fno-sanitize-recover=all"])])

PKG_CHECK_MODULES([LIBYANG], [libyang >= 3])
PKG_CHECK_MODULES([JSONC], [json-c])
PKG_CHECK_MODULES([LIBBPF], [libbpf >= 1.1])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [], [AC_MSG_WARN([make check needs cmocka])])

AC_ARG_VAR([CLANG], [the compiler of the eBPF program])
AC_CHECK_PROGS([CLANG], [clang])
AS_IF([test -z "$CLANG"], [AC_MSG_ERROR([the forwarding program needs clang])])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
