# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
# shellcheck disable=SC2034 # The variables are for the scripts that source this file.
#
# Paths and helpers that the scripts in tools/ share.

TOP=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
BUILD=$TOP/build
ROOT=$BUILD/root     # the runnable install
SOURCES=$BUILD/src   # FRR and libyang as Debian ships them
FRR=$BUILD/frr       # FRR with our patches, built in place
OBJECTS=$BUILD/mvpn  # our own build
PATCHES=$TOP/lib-ext/patches
JOBS=$(nproc)

# Debian's Python modules belong to this interpreter, whichever is first on PATH.
PYTHON=/usr/bin/python3
export PYTHONDONTWRITEBYTECODE=1
PATH=$PATH:/usr/sbin:/sbin

# Runs a command in a PID namespace, so that however it ends, none of its daemons lives on.
CONTAINED=(unshare --pid --fork --kill-child --mount-proc)

die() {
	printf '%s: %s\n' "${0##*/}" "$*" >&2
	exit 1
}

as_root() {
	if [ "$(id -u)" = 0 ]; then
		"$@"
	else
		command -v sudo >/dev/null || die "'$1' needs root, and sudo is not installed"
		sudo --preserve-env="$(IFS=, && echo "PYTHONDONTWRITEBYTECODE,${!MVPND_*}")" "$@"
	fi
}

# Gives the user what root wrote under a directory, so that build/ can be removed without sudo.
reclaim() {
	[ "$(id -u)" = 0 ] || [ ! -d "$1" ] || as_root chown -R "$(id -u):$(id -g)" "$1"
}

# Prints the lines of a file that are neither empty nor comments.
list_in() {
	sed -E '/^[[:space:]]*(#|$)/d' "$1"
}

# step TITLE COMMAND...: runs COMMAND with its output in $LOG. Shows the title and the time
# taken, or on failure the end of the output, and then exits. Call it with errexit on.
step() {
	local title=$1 start=$SECONDS first status
	shift
	printf '  %-52s' "$title ..."
	printf '\n==== %s\n' "$title" >>"$LOG"
	first=$(wc -l <"$LOG")
	# Not "|| status=$?", which would turn errexit off inside COMMAND.
	set +e
	(
		set -e
		"$@"
	) >>"$LOG" 2>&1 </dev/null
	status=$?
	set -e
	if [ "$status" = 0 ]; then
		printf '%4d s\n' $((SECONDS - start))
		return
	fi
	printf 'FAILED\n\n'
	tail -n "+$((first + 1))" "$LOG" | tail -n 40 >&2
	die "failed at \"$title\"; the full output is in $LOG"
}

# Prints the packages of the given list file that are not installed.
missing_packages() {
	comm -23 <(list_in "$1" | sort -u) \
		<(dpkg-query -W -f '${db:Status-Status} ${Package}\n' | sed -n 's/^installed //p' | sort -u)
}

install_packages() {
	as_root apt-get update || echo "apt-get update failed; trying the lists at hand"
	as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "$@"
}

# need_packages LIST-FILE: a step that installs what is missing, if anything is.
need_packages() {
	local missing
	mapfile -t missing < <(missing_packages "$1")
	[ ${#missing[@]} = 0 ] ||
		step "Installing ${#missing[@]} Debian packages" install_packages "${missing[@]}"
}
