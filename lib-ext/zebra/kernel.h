// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The eBPF program, its tables and its tc filters.
 *
 * Nothing is pinned. A filter keeps the program alive and the program its maps, so a restarted
 * zebra finds everything from any filter, and removing the last filter frees it all.
 */
#ifndef MVPN_ZEBRA_KERNEL_H
#define MVPN_ZEBRA_KERNEL_H

#include "lib-ext/zebra/module.h"
#include "lib-ext/zebra/tables.h"

/* "MV". Filters with a lower number see a packet first; tc's default is higher. */
#define MFIB_FILTER_PRIORITY 0x4d56

enum mfib_table {
	MFIB_STATE,
	MFIB_INSTANCES,
	MFIB_LINKS,
	MFIB_TUNNELS,
	MFIB_FLOWS,
	MFIB_COUNTERS,
	MFIB_LOOKUPS,
	MFIB_LISTS,
	MFIB_COPIES,
	MFIB_SIDS,
	MFIB_PORTS,
	MFIB_POLICIES,
	MFIB_BRIDGES,
	MFIB_ATTACHMENTS,
	MFIB_MEMBERS,
	MFIB_ES_PORTS,
	MFIB_ORIGINS,
	MFIB_BIFTS,
	MFIB_BFIRS,
	MFIB_BFRS,
	MFIB_TABLE_COUNT,
};

/* The first keeps all tables alive. The others are for the ports of bridges. */
enum mfib_program { MFIB_FORWARD, MFIB_BRIDGE_IN, MFIB_BRIDGE_OUT, MFIB_PROGRAM_COUNT };

/* Written to the kernel by mfib_state_save(). */
extern struct mfib_state mfib_state;
void mfib_state_save(void);

/*
 * Both return 0 or a negative errno. The second takes over the tables of the program with that
 * id, and fails with -EPROTO if they have another layout.
 */
int mfib_kernel_open(void);
int mfib_kernel_adopt(uint32_t program);
void mfib_kernel_close(void);
bool mfib_kernel_is_open(void);

/* The id of the program in our filter on the interface; 0 if there is none. */
uint32_t mfib_filter_find(enum mfib_program program, ifindex_t ifindex);
/* Replaces a filter of ours without a gap. Returns 0 or a negative errno. */
int mfib_filter_attach(enum mfib_program program, ifindex_t ifindex, bool *made_qdisc);
void mfib_filter_detach(enum mfib_program program, ifindex_t ifindex, bool made_qdisc);

/* Returns NULL, or why it failed. */
const char *mfib_table_set(enum mfib_table table, const void *key, const void *value);
bool mfib_table_get(enum mfib_table table, const void *key, void *value);
void mfib_table_delete(enum mfib_table table, const void *key);

/* Deletes the entries for which the function returns false. */
typedef bool (*mfib_entry_fn)(const void *key, const void *value);
void mfib_table_filter(enum mfib_table table, mfib_entry_fn keep);

/* Greater than all before it since boot, also those of an earlier zebra; so a clock as well. */
uint64_t mfib_serial(void);

/* Chunks in MFIB_COPIES, MFIB_SIDS, MFIB_PORTS or MFIB_BIFTS; in MFIB_LISTS, just one. */
struct mfib_run {
	uint64_t serial;
	uint32_t instance, chunks;
};

const char *mfib_run_append(enum mfib_table table, struct mfib_run *run, const void *chunk);
/* Reads the chunk after those counted so far, and counts it. */
bool mfib_run_read(enum mfib_table table, struct mfib_run *run, void *chunk);
/* Deletes the run once no packet can be on its way through it. */
void mfib_run_retire(enum mfib_table table, const struct mfib_run *run);

/* After a restart: name each serial number in use, then delete the entries under all others. */
void mfib_serial_keep(uint64_t serial);
void mfib_serials_collect(void);

/* Between libfrr's addresses and the tables'. The first returns the IP version, or 0. */
uint8_t mfib_address_pack(const struct ipaddr *address, __u32 words[4]);
struct ipaddr mfib_address_unpack(uint8_t version, const __u32 words[4]);
struct mfib_address mfib_address_of(const struct ipaddr *address);
struct ipaddr mfib_ipaddr_of(const struct mfib_address *address);
bool mfib_is_multicast(const struct ipaddr *address);

#endif
