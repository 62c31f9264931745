# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# The linters. They run from the top of the tree, after tools/setup.

LINTERS=(clang-format clang-tidy flake8 mypy shellcheck yanglint)

sources() {
	find . -type d \( -path './build*' -o -path ./.git -o -path ./autom4te.cache \) -prune -o \
		-path './*/*' -type f \( -true "$@" \) -printf '%P\n' | sort
}

# scripts SUFFIX INTERPRETER: the files with that suffix, or that interpreter in their first line.
scripts() {
	sources -name "*.$1"
	sources -perm -u+x ! -name '*.*' | xargs awk "/^#!.*$2/ { print FILENAME } { nextfile }"
}

lint_clang-format() {
	sources -name '*.[ch]' | xargs clang-format --dry-run --Werror
}

lint_clang-tidy() {
	make -s -k -j"$JOBS" -O -f tools/lib/tidy.mk FILES="$(sources -name '*.c' | xargs)"
}

lint_flake8() {
	scripts py python | xargs "$PYTHON" -m flake8
}

# Tests have no annotations. Each lab's scenario has the same module name, so needs its own run.
lint_mypy() {
	local mypy=("$PYTHON" -m mypy --no-error-summary --scripts-are-modules) status=0
	scripts py python | sed -E '/^(examples|tests|topotests)\//d' |
		xargs "${mypy[@]}" topotests/mvpnlab || status=1
	sources -path 'examples/*.py' | xargs -rn1 "${mypy[@]}" || status=1
	return $status
}

lint_shellcheck() {
	scripts sh 'sh$' | xargs shellcheck --external-sources
}

# yanglint succeeds despite warnings, so any output fails.
lint_yanglint() {
	local output
	output=$("$ROOT/bin/yanglint" -i -p yang -p "$FRR/yang" -p "$FRR/yang/ietf" yang/*.yang 2>&1) &&
		[ -z "$output" ] && return
	echo "$output"
	return 1
}

# lint [LINTER...]
lint() {
	local linter
	[ $# -gt 0 ] || set -- "${LINTERS[@]}"
	for linter; do
		[[ " ${LINTERS[*]} " == *" $linter "* ]] ||
			die "no linter is named '$linter'; there are: ${LINTERS[*]}"
		part "$linter" "lint_$linter"
	done
}
