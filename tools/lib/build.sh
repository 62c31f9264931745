# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# What tools/setup and tools/package share: steps that are skipped while their inputs stay the
# same, and the sources of FRR and libyang. It needs common.sh and $LOG.

SUITE=trixie
STAMPS=$BUILD/stamps

# begin_build NAME: waits until no other build of that name runs, and installs our packages.
begin_build() {
	command -v dpkg-query >/dev/null || die "this script needs Debian; see doc/installation.md"
	[[ $TOP != *[[:space:]]* ]] || die "FRR cannot be built in a path with spaces: $TOP"
	mkdir -p "$STAMPS" "$SOURCES"
	exec 9>"$BUILD/$1.lock"
	flock 9
	: >"$LOG"

	need_packages "$TOP/tools/lib/packages.txt"
}

digest() {
	sha256sum | cut -d' ' -f1
}

# Digest of the names and contents of all files under the given paths.
digest_files() {
	(cd "$TOP" && find "$@" -type f -print0 | sort -z | xargs -0r sha256sum) | digest
}

stamp() {
	cat "$STAMPS/$1" 2>/dev/null || true
}

# step_if_changed NAME INPUTS TITLE COMMAND...
step_if_changed() {
	local name=$1 inputs
	inputs=$(digest <<<"$2")
	shift 2
	[ "$(stamp "$name")" != "$inputs" ] || return 0
	rm -f "$STAMPS/$name"
	step "$@"
	echo "$inputs" >"$STAMPS/$name"
}

debian_mirror() {
	# shellcheck disable=SC2016 # apt expands the field.
	apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p
}

# Uses a private source list and state folder, so that the host's apt never learns of the suite.
fetch_source() {
	local package=$1 apt=$SOURCES/apt mirror options
	[ -n "$(debian_mirror)" ] || as_root apt-get update
	mirror=$(debian_mirror)
	[ -n "$mirror" ] || die "apt knows no Debian mirror; pass --$package-source DIR"

	mkdir -p "$apt"/{lists/partial,cache,empty}
	echo "deb-src [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $SUITE main" \
		>"$apt/sources.list"
	options=(-o "Dir::Etc::SourceList=$apt/sources.list" -o "Dir::Etc::SourceParts=$apt/empty"
		-o "Dir::State::Lists=$apt/lists" -o "Dir::Cache=$apt/cache" -o Acquire::Retries=3)
	apt-get "${options[@]}" --error-on=any update
	cd "$SOURCES" || return
	rm -rf "$package" "$package.new" "$package"_*
	apt-get "${options[@]}" source --download-only "$package"
	dpkg-source -x "$package"_*.dsc "$package.new"
	mv "$package.new" "$package"
}

copy_source() {
	rsync -a --delete --exclude=/.git "$2/" "$SOURCES/$1/"
}

# get_source PACKAGE [DIR]
get_source() {
	if [ -n "$2" ]; then
		[ -d "$2" ] || die "--$1-source: $2 is not a directory"
		step "Copying $1 from $2" copy_source "$1" "$2"
	elif [ ! -d "$SOURCES/$1" ] || [ -z "$(stamp "$1-source")" ]; then
		step "Fetching $1 from Debian $SUITE" fetch_source "$1"
	else
		return 0
	fi
	digest_files "build/src/$1" >"$STAMPS/$1-source"
}

# patched_frr DIR: FRR's source with our series applied. Unpatched files are hard links into it.
patched_frr() {
	local name
	rm -rf "$1"
	cp -al "$SOURCES/frr" "$1"
	while read -r name; do
		patch -d "$1" -p1 --no-backup-if-mismatch -i "$PATCHES/$name"
	done < <(list_in "$PATCHES/series")
}

# overlay_frr DIR: FRR's build compiles our address families into bgpd and our commands into vtysh.
overlay_frr() {
	rsync -rlpc --exclude=/lib-ext/patches "$TOP/lib-ext" "$TOP/mvpnd" "$1/"
}
