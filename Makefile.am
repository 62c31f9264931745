# SPDX-License-Identifier: GPL-2.0-or-later
ACLOCAL_AMFLAGS = -I build-aux/m4

# FRR's config.h is the only one. Its headers count as system headers, which spares them our
# warnings, and come after ours, since its tree holds a copy of our sources.
DEFS = -DHAVE_CONFIG_H
AM_CPPFLAGS = -I$(top_builddir) -I$(top_srcdir) \
	-isystem $(FRR_SOURCE)/lib/assert -isystem $(FRR) -isystem $(FRR)/lib \
	-isystem $(FRR_SOURCE) -isystem $(FRR_SOURCE)/include -isystem $(FRR_SOURCE)/lib \
	$(LIBYANG_CFLAGS)
AM_CFLAGS = -std=gnu11 -fms-extensions -fno-omit-frame-pointer $(SANITIZERS) \
	-Wall -Wextra -Wmissing-prototypes -Wstrict-prototypes -Wwrite-strings -Wpointer-arith \
	-Wno-unused-parameter -Wno-missing-field-initializers $(WERROR)

LIBFRR = $(FRR)/lib/libfrr.la
MODULE_LDFLAGS = -module -avoid-version -export-dynamic
TEST_LIBS = $(LIBFRR) $(CMOCKA_LIBS)

daemon_PROGRAMS =
module_LTLIBRARIES =
noinst_LTLIBRARIES =
noinst_PROGRAMS =
check_PROGRAMS =
EXTRA_PROGRAMS =
EXTRA_LTLIBRARIES =
dist_yangmodels_DATA =
BUILT_SOURCES =
CLEANFILES = $(BUILT_SOURCES)
EXTRA_DIST =
TESTS = $(check_PROGRAMS)

# A file with DEFPY commands includes its own X_clippy.c; list that in BUILT_SOURCES.
# clidef.py reads FRR's generated headers from the current directory.
SUFFIXES = _clippy.c
.c_clippy.c:
	@$(MKDIR_P) $(@D)
	$(AM_V_GEN)source=`realpath $<` && python=`realpath $(FRR_SOURCE)/python` && cd $(FRR) && \
		lib/clippy "$$python/clidef.py" -o $(abs_builddir)/$@ "$$source"

dist_man_MANS = doc/mvpnd.8 doc/mvpn-controller.8

# Whole folders, since FRR's build, the tools and the labs use files that no rule here names.
DIST_FOLDERS = .ci bench controller debian doc examples lib-ext mvpnd tests tools topotests yang
EXTRA_DIST += .clang-format .clang-tidy .gitignore setup.cfg
dist-hook:
	@test '$(srcdir)' != . || { echo "make dist needs a build directory of its own"; exit 1; }
	tar -C $(srcdir) -c --exclude=__pycache__ $(DIST_FOLDERS) | tar -C $(distdir) -x

include controller/subdir.am
include lib-ext/wire/subdir.am
include lib-ext/zapi/subdir.am
include lib-ext/bgpd/subdir.am
include lib-ext/pimd/subdir.am
include lib-ext/zebra/subdir.am
include mvpnd/core/subdir.am
include mvpnd/edge/subdir.am
include mvpnd/northbound/subdir.am
include mvpnd/subdir.am
include tests/subdir.am
