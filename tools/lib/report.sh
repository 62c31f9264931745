# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# Runs the parts of a check to the end, whether they fail or not, and sums them up.

results=()
failures=0

# part TITLE COMMAND...
part() {
	local title=$1 start=$SECONDS verdict=passed
	shift
	printf '== %s\n' "$title"
	if ! "$@"; then
		verdict=FAILED
		failures=$((failures + 1))
	fi
	results+=("$(printf '  %-36s %s %5d s' "$title" "$verdict" $((SECONDS - start)))")
}

# Fails if any part did.
summary() {
	printf '\n'
	printf '%s\n' "${results[@]}"
	[ "$failures" = 0 ]
}
