// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include "lib/typesafe.h"
#include "zebra/zebra_router.h"

#include "lib-ext/zebra/bier_tables.h"
#include "lib-ext/zebra/bridge_tables.h"
#include "lib-ext/zebra/kernel.h"
#include "lib-ext/zebra/netlink.h"

DEFINE_MTYPE_STATIC(MFIB, SERIAL, "MVPN serial number");

/* Far longer than the kernel takes to replicate one packet. */
#define RETIRE_MSEC   1000
#define VERIFIER_TAIL 1000
#define MAPS_MAX      64

/* The compiled program. The path is from the top of the build directory. */
__asm__(".pushsection .rodata\n"
	".balign 8\n"
	"mfib_object: .incbin \"lib-ext/zebra/forward.bpf\"\n"
	"mfib_object_end:\n"
	".popsection");
extern const char mfib_object[] __attribute__((visibility("hidden")));
extern const char mfib_object_end[] __attribute__((visibility("hidden")));

static const char *const table_names[MFIB_TABLE_COUNT] = {
	[MFIB_STATE] = "mvpn_state",	   [MFIB_INSTANCES] = "mvpn_instances",
	[MFIB_LINKS] = "mvpn_links",	   [MFIB_TUNNELS] = "mvpn_tunnels",
	[MFIB_FLOWS] = "mvpn_flows",	   [MFIB_COUNTERS] = "mvpn_counters",
	[MFIB_LISTS] = "mvpn_lists",	   [MFIB_COPIES] = "mvpn_copies",
	[MFIB_SIDS] = "mvpn_sids",	   [MFIB_PORTS] = "mvpn_ports",
	[MFIB_POLICIES] = "mvpn_policies", [MFIB_LOOKUPS] = "mvpn_lookups",
	[MFIB_BRIDGES] = "mvpn_bridges",   [MFIB_ATTACHMENTS] = "mvpn_attached",
	[MFIB_MEMBERS] = "mvpn_members",   [MFIB_ES_PORTS] = "mvpn_segments",
	[MFIB_ORIGINS] = "mvpn_origins",   [MFIB_BIFTS] = "mvpn_bifts",
	[MFIB_BFIRS] = "mvpn_bfirs",	   [MFIB_BFRS] = "mvpn_bfrs",
};

static struct {
	const char *name;
	enum bpf_tc_attach_point direction;
	uint32_t handle, id;
	int fd;
} programs[MFIB_PROGRAM_COUNT] = {
	[MFIB_FORWARD] = { "mvpn_forward", BPF_TC_INGRESS, 1 },
	[MFIB_BRIDGE_IN] = { "mvpn_bridge_in", BPF_TC_INGRESS, 2 },
	[MFIB_BRIDGE_OUT] = { "mvpn_bridge_out", BPF_TC_EGRESS, 1 },
};

PREDECL_DLIST(retirees);
struct retiree {
	struct retirees_item item;
	enum mfib_table table;
	struct mfib_run run;
	struct timeval since;
};
DECLARE_DLIST(retirees, struct retiree, item);

PREDECL_HASH(serials);
struct serial {
	struct serials_item item;
	uint64_t value;
};

static int serial_cmp(const struct serial *a, const struct serial *b)
{
	return numcmp(a->value, b->value);
}

static uint32_t serial_hash(const struct serial *serial)
{
	return (serial->value * 0x9e3779b97f4a7c15) >> 32;
}
DECLARE_HASH(serials, struct serial, item, serial_cmp, serial_hash);

struct mfib_state mfib_state = { .layout = MFIB_LAYOUT };

static const uint32_t state_key;
static struct bpf_object *object;
static int table_fds[MFIB_TABLE_COUNT];
static bool loading;
static struct retirees_head retirees = INIT_DLIST(retirees);
static struct event *retire_timer;
static struct serials_head kept_serials = INIT_HASH(kept_serials);

/* libbpf also warns of what we expect, such as a qdisc that exists. */
static int log_libbpf(enum libbpf_print_level level, const char *format, va_list args)
{
	char *text, *rest, *line;
	int len;

	if (level != LIBBPF_WARN || (len = vasprintf(&text, format, args)) < 0)
		return 0;
	/* The verifier's verdict is at the end of its log. */
	rest = text + MAX(len - VERIFIER_TAIL, 0);
	while ((line = strsep(&rest, "\n"))) {
		if (*line && loading)
			zlog_warn("MVPN: %s", line);
		else if (*line)
			mfib_trace("%s", line);
	}
	free(text);
	return 0;
}

static struct bpf_map *find_map(enum mfib_table table)
{
	return bpf_object__find_map_by_name(object, table_names[table]);
}

/* Has our program use the map with this id, if it is one of our tables. Returns how many it is. */
static int reuse_map(uint32_t id)
{
	struct bpf_map_info info = {};
	uint32_t len = sizeof(info);
	int fd = bpf_map_get_fd_by_id(id);
	struct mfib_state state;
	int reused = 0;

	if (fd < 0)
		return 0;
	if (bpf_obj_get_info_by_fd(fd, &info, &len))
		info.name[0] = '\0';
	for (int table = 0; table < MFIB_TABLE_COUNT; table++) {
		struct bpf_map *map = find_map(table);

		if (strcmp(info.name, table_names[table]) != 0 ||
		    info.key_size != bpf_map__key_size(map) ||
		    info.value_size != bpf_map__value_size(map))
			continue;
		if (table == MFIB_STATE &&
		    (bpf_map_lookup_elem(fd, &state_key, &state) || state.layout != MFIB_LAYOUT))
			continue;
		reused = bpf_map__reuse_fd(map, fd) == 0;
	}
	close(fd);
	return reused;
}

static int reuse_maps(uint32_t program)
{
	uint32_t ids[MAPS_MAX] = {};
	struct bpf_prog_info info = { .nr_map_ids = MAPS_MAX, .map_ids = (uintptr_t)ids };
	uint32_t len = sizeof(info);
	int fd = bpf_prog_get_fd_by_id(program);
	int reused = 0, result;

	if (fd < 0)
		return fd;
	result = bpf_obj_get_info_by_fd(fd, &info, &len);
	close(fd);
	if (result)
		return result;
	for (uint32_t i = 0; i < info.nr_map_ids && i < MAPS_MAX; i++)
		reused += reuse_map(ids[i]);
	return reused == MFIB_TABLE_COUNT ? 0 : -EPROTO;
}

static int load(uint32_t old_program)
{
	int cpus = libbpf_num_possible_cpus();
	int result;

	if (cpus < 0)
		return cpus;
	object = bpf_object__open_mem(mfib_object, mfib_object_end - mfib_object, NULL);
	if (!object)
		return -errno;
	bpf_map__set_max_entries(bpf_object__find_map_by_name(object, "mvpn_scratch"), cpus);
	result = (old_program ? reuse_maps(old_program) : 0) ?: bpf_object__load(object);
	if (result)
		return result;

	for (int i = 0; i < MFIB_PROGRAM_COUNT && !result; i++) {
		struct bpf_prog_info info = {};
		uint32_t len = sizeof(info);

		programs[i].fd =
			bpf_program__fd(bpf_object__find_program_by_name(object, programs[i].name));
		result = bpf_obj_get_info_by_fd(programs[i].fd, &info, &len);
		programs[i].id = info.id;
	}
	/* The program does not read all of them, and would not keep those alive. */
	for (int table = 0; table < MFIB_TABLE_COUNT && !result; table++) {
		table_fds[table] = bpf_map__fd(find_map(table));
		result = bpf_prog_bind_map(programs[MFIB_FORWARD].fd, table_fds[table], NULL);
	}
	return result;
}

int mfib_kernel_adopt(uint32_t program)
{
	int result = 0;

	libbpf_set_print(log_libbpf);
	loading = true;
	frr_with_privs (&zserv_privs)
		result = load(program);
	loading = false;
	if (result)
		mfib_kernel_close();
	else if (!mfib_table_get(MFIB_STATE, &state_key, &mfib_state))
		mfib_state_save();
	return result;
}

int mfib_kernel_open(void)
{
	return mfib_kernel_adopt(0);
}

void mfib_kernel_close(void)
{
	struct retiree *retiree;

	event_cancel(&retire_timer);
	while ((retiree = retirees_pop(&retirees)))
		XFREE(MTYPE_SERIAL, retiree);
	bpf_object__close(object);
	object = NULL;
}

bool mfib_kernel_is_open(void)
{
	return object != NULL;
}

void mfib_state_save(void)
{
	mfib_table_set(MFIB_STATE, &state_key, &mfib_state);
}

#define DECLARE_FILTER(program, index)                                                             \
	LIBBPF_OPTS(bpf_tc_hook, hook, .ifindex = (index),                                         \
		    .attach_point = programs[program].direction);                                  \
	LIBBPF_OPTS(bpf_tc_opts, filter, .handle = programs[program].handle,                       \
		    .priority = MFIB_FILTER_PRIORITY)

uint32_t mfib_filter_find(enum mfib_program program, ifindex_t ifindex)
{
	DECLARE_FILTER(program, ifindex);

	libbpf_set_print(log_libbpf);
	return bpf_tc_query(&hook, &filter) ? 0 : filter.prog_id;
}

int mfib_filter_attach(enum mfib_program program, ifindex_t ifindex, bool *made_qdisc)
{
	DECLARE_FILTER(program, ifindex);
	int result = 0;

	/* Replacing many filters overruns our event socket, which has them all checked again. */
	if (mfib_filter_find(program, ifindex) == programs[program].id)
		return 0;
	filter.prog_fd = programs[program].fd;
	filter.flags = BPF_TC_F_REPLACE;
	frr_with_privs (&zserv_privs) {
		result = bpf_tc_hook_create(&hook);
		*made_qdisc = result == 0;
		if (result == 0 || result == -EEXIST)
			result = bpf_tc_attach(&hook, &filter);
	}
	return result;
}

void mfib_filter_detach(enum mfib_program program, ifindex_t ifindex, bool made_qdisc)
{
	DECLARE_FILTER(program, ifindex);

	frr_with_privs (&zserv_privs) {
		bpf_tc_detach(&hook, &filter);
		hook.attach_point = BPF_TC_INGRESS | BPF_TC_EGRESS;
		if (made_qdisc && !mfib_netlink_has_filters(ifindex))
			bpf_tc_hook_destroy(&hook);
	}
}

const char *mfib_table_set(enum mfib_table table, const void *key, const void *value)
{
	int result = object ? bpf_map_update_elem(table_fds[table], key, value, BPF_ANY) : -ENODEV;

	if (result == -E2BIG)
		return "the kernel's table is full";
	return result ? safe_strerror(-result) : NULL;
}

bool mfib_table_get(enum mfib_table table, const void *key, void *value)
{
	return object && bpf_map_lookup_elem(table_fds[table], key, value) == 0;
}

void mfib_table_delete(enum mfib_table table, const void *key)
{
	if (object)
		bpf_map_delete_elem(table_fds[table], key);
}

void mfib_table_filter(enum mfib_table table, mfib_entry_fn keep)
{
	/* The largest of each kind. */
	union {
		struct mfib_copies_chunk copies;
		struct mfib_es_entry es;
		struct mfib_hops_chunk hops;
	} value;
	union {
		struct mfib_member_key member;
		struct mfib_lookup_key lookup;
		struct mfib_tunnel_key tunnel;
	} key, next;
	bool more = bpf_map_get_next_key(table_fds[table], NULL, &next) == 0;

	while (more) {
		key = next;
		more = bpf_map_get_next_key(table_fds[table], &key, &next) == 0;
		if (mfib_table_get(table, &key, &value) && !keep(&key, &value))
			mfib_table_delete(table, &key);
	}
}

uint64_t mfib_serial(void)
{
	static uint64_t last;
	struct timespec now;

	/* Nobody takes more than one in a nanosecond. */
	if (!last && clock_gettime(CLOCK_BOOTTIME, &now) == 0)
		last = now.tv_sec * 1000000000ULL + now.tv_nsec;
	return ++last;
}

const char *mfib_run_append(enum mfib_table table, struct mfib_run *run, const void *chunk)
{
	struct mfib_serial_key key = { run->serial, run->instance, run->chunks++ };

	return mfib_table_set(table, &key, chunk);
}

bool mfib_run_read(enum mfib_table table, struct mfib_run *run, void *chunk)
{
	struct mfib_serial_key key = { run->serial, run->instance, run->chunks };

	if (!mfib_table_get(table, &key, chunk))
		return false;
	run->chunks++;
	return true;
}

static void delete_retirees(struct event *event)
{
	struct retiree *retiree;

	while ((retiree = retirees_first(&retirees)) &&
	       monotime_since(&retiree->since, NULL) >= RETIRE_MSEC * 1000L) {
		struct mfib_serial_key key = { retiree->run.serial, retiree->run.instance };

		for (; key.chunk < retiree->run.chunks; key.chunk++)
			mfib_table_delete(retiree->table, &key);
		retirees_pop(&retirees);
		XFREE(MTYPE_SERIAL, retiree);
	}
	if (retiree)
		event_add_timer_msec(zrouter.master, delete_retirees, NULL, RETIRE_MSEC / 4,
				     &retire_timer);
}

void mfib_run_retire(enum mfib_table table, const struct mfib_run *run)
{
	struct retiree *retiree;

	if (!object || !run->chunks)
		return;
	retiree = XCALLOC(MTYPE_SERIAL, sizeof(*retiree));
	retiree->table = table;
	retiree->run = *run;
	monotime(&retiree->since);
	retirees_add_tail(&retirees, retiree);
	event_add_timer_msec(zrouter.master, delete_retirees, NULL, RETIRE_MSEC, &retire_timer);
}

void mfib_serial_keep(uint64_t value)
{
	struct serial *serial = XCALLOC(MTYPE_SERIAL, sizeof(*serial));

	serial->value = value;
	if (serials_add(&kept_serials, serial))
		XFREE(MTYPE_SERIAL, serial);
}

static bool is_kept(const void *key, const void *value)
{
	struct serial serial = { .value = ((const struct mfib_serial_key *)key)->serial };

	return serials_find(&kept_serials, &serial) != NULL;
}

void mfib_serials_collect(void)
{
	struct serial *serial;

	mfib_table_filter(MFIB_COUNTERS, is_kept);
	mfib_table_filter(MFIB_COPIES, is_kept);
	mfib_table_filter(MFIB_SIDS, is_kept);
	mfib_table_filter(MFIB_PORTS, is_kept);
	mfib_table_filter(MFIB_BIFTS, is_kept);
	frr_each_safe (serials, &kept_serials, serial) {
		serials_del(&kept_serials, serial);
		XFREE(MTYPE_SERIAL, serial);
	}
}

uint8_t mfib_address_pack(const struct ipaddr *address, __u32 words[4])
{
	memset(words, 0, sizeof(struct in6_addr));
	memcpy(words, address->ip.addrbytes, mvpn_address_len(address));
	if (IS_IPADDR_NONE(address))
		return 0;
	return IS_IPADDR_V4(address) ? 4 : 6;
}

struct ipaddr mfib_address_unpack(uint8_t version, const __u32 words[4])
{
	struct mvpn_cursor cursor = mvpn_cursor(words, sizeof(struct in6_addr));

	if (version == 4)
		return mvpn_get_address(&cursor, sizeof(struct in_addr));
	return mvpn_get_address(&cursor, version == 6 ? sizeof(struct in6_addr) : 0);
}

struct mfib_address mfib_address_of(const struct ipaddr *address)
{
	struct mfib_address packed;

	packed.version = mfib_address_pack(address, packed.words);
	return packed;
}

struct ipaddr mfib_ipaddr_of(const struct mfib_address *address)
{
	return mfib_address_unpack(address->version, address->words);
}

bool mfib_is_multicast(const struct ipaddr *address)
{
	if (IS_IPADDR_V4(address))
		return IN_MULTICAST(ntohl(address->ipaddr_v4.s_addr));
	return IS_IPADDR_V6(address) && IN6_IS_ADDR_MULTICAST(&address->ipaddr_v6);
}
