// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The conversations with zebra and bgpd, through a restart of any of the three.
 *
 * A process that finds its predecessor's state in zebra must not overwrite it with half of the
 * truth. It waits for its configuration and for bgpd's routes, takes over the memberships that the
 * old FIB shows, and works everything out while it only asks questions. When no question is open
 * it sends the result, which is what zebra and bgpd have already. What it did not send again is
 * swept once the hosts have had a query interval to speak.
 */
#ifndef MVPND_CORE_SESSION_H
#define MVPND_CORE_SESSION_H

#include "mvpnd/core/config.h"
#include "mvpnd/core/task.h"

struct mvpn_router;

enum mvpn_phase {
	MVPN_PHASE_STARTING,   /* zebra has not answered yet */
	MVPN_PHASE_WAITING,    /* for the configuration and bgpd's routes */
	MVPN_PHASE_SEEDING,    /* for zebra to have told us of all ports */
	MVPN_PHASE_RELEARNING, /* for the answers to our questions */
	MVPN_PHASE_RUNNING,
};

struct mvpn_inherited {
	ifindex_t port;
	struct ipaddr source, group;
};

struct mvpn_session {
	struct mvpn_task task;
	enum mvpn_phase phase;
	uint64_t started_at, config_ended_at;
	bool config_ended;
	bool relearnt; /* stale state may be swept */
	struct mvpn_inherited *inherited;
	size_t inherited_count;

	/* A round trip that shows whether questions are still open. */
	uint32_t token, rounds;
	bool asked;

	struct {
		bool up, muted, syncing, sweep_owed;
		uint64_t spoke_at;
		char error[256]; /* why zebra cannot forward, or "" */
	} fib;

	struct {
		bool up, syncing, sweep_owed, originated_owed;
		bool replayed;	   /* by the bgpd that is up */
		bool has_view;	   /* we hold a complete set of some bgpd's routes */
		uint32_t patience; /* seconds for which that view outlives its bgpd */
		uint64_t gone_at;
		bool gone;
		struct mvpn_speaker speaker;
	} bgp;
};

void mvpn_session_init(struct mvpn_router *router);
void mvpn_session_fini(struct mvpn_router *router);

/* Events */
void mvpn_session_connected(struct mvpn_router *router); /* to zebra, again or at first */
void mvpn_session_bgpd_lost(struct mvpn_router *router);
void mvpn_session_config_ended(struct mvpn_router *router);
void mvpn_session_goodbye(struct mvpn_router *router);
void mvpn_from_bgp(struct mvpn_router *router, const struct mvpn_bgp_record *record);
void mvpn_from_fib(struct mvpn_router *router, const struct mvpn_fib_record *record);

/* For the rest of the core. What cannot be sent now is dropped, and is replayed when it can. */
void mvpn_to_bgp(struct mvpn_router *router, const struct mvpn_bgp_record *record);
void mvpn_to_fib(struct mvpn_router *router, const struct mvpn_fib_record *record);
void mvpn_session_send_stale_time(struct mvpn_router *router);
bool mvpn_session_recovering(const struct mvpn_router *router);

/* Between the files of the session. */
void mvpn_say_to_bgp(struct mvpn_router *router, enum mvpn_bgp_kind kind, uint32_t number);
void mvpn_say_to_fib(struct mvpn_router *router, enum mvpn_fib_kind kind, uint32_t number);
void mvpn_session_expire_view(struct mvpn_router *router);
void mvpn_session_seed(struct mvpn_router *router, bool report);

#endif
