// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What mvpnd and the modules in pimd and pim6d tell each other, as records in opaque messages.
 *
 * Each VRF and family is a conversation of its own. mvpnd attaches to it, pimd replays its state,
 * and mvpnd replays its own; either then sweeps what the other did not repeat. The state of an
 * (S,G) or (*,G) is always sent whole, and one without flags or RP is gone.
 *
 * Records are views: their pointers are valid for the duration of the call that passes them.
 */
#ifndef MVPN_ZAPI_PIM_H
#define MVPN_ZAPI_PIM_H

#include "lib/if.h"

#include "lib-ext/zapi/batch.h"

#define MVPN_OPAQUE_TO_PIMD   0x4d560011
#define MVPN_OPAQUE_TO_PIM6D  0x4d560012
#define MVPN_OPAQUE_FROM_PIMD 0x4d560013 /* or from pim6d */

/* The ZAPI session of a module, by which its end is recognised. */
#define MVPN_PIM_SESSION(afi) (0x4d560000U + (afi))

#define MVPN_PIM_PORTS_MAX 256 /* the kernel has no more multicast interfaces in a VRF */

enum mvpn_pim_flag {
	/* From mvpnd: downstream state on the backbone interface. From pimd: upstream state. */
	MVPN_PIM_JOIN = 1 << 0,
	/* The source is active. From pimd: it registers here, or an MSDP peer says so. */
	MVPN_PIM_ACTIVE = 1 << 1,
	/* From mvpnd only */
	MVPN_PIM_PRUNE = 1 << 2,  /* the source is pruned off the shared tree */
	MVPN_PIM_ASK_RP = 1 << 3, /* report the group's RP */
	MVPN_PIM_MSDP = 1 << 4,	  /* tell the MSDP peers of the source (RFC 9081) */
};

struct mvpn_pim_state {
	uint8_t flags;
	struct ipaddr rp; /* IPADDR_NONE if unknown or of no interest */
};

static inline bool mvpn_pim_state_same(const struct mvpn_pim_state *a,
				       const struct mvpn_pim_state *b)
{
	return a->flags == b->flags && ipaddr_is_same(&a->rp, &b->rp);
}

static inline bool mvpn_pim_state_empty(const struct mvpn_pim_state *state)
{
	return !state->flags && IS_IPADDR_NONE(&state->rp);
}

enum mvpn_pim_kind {
	MVPN_PIM_STATE = 1, /* flow */
	MVPN_PIM_SWEEP,	    /* ends a replay */

	/* From mvpnd */
	MVPN_PIM_ATTACH, /* attach; may be repeated */
	MVPN_PIM_DETACH,

	/* From pimd */
	MVPN_PIM_READY,	   /* it has connected to zebra: attach again */
	MVPN_PIM_ATTACHED, /* begins its replay */
	MVPN_PIM_PORTS,	   /* ports: all that it serves in the VRF */
};

struct mvpn_pim_record {
	enum mvpn_pim_kind kind;
	afi_t afi;
	const char *vrf; /* "" in READY */
	union {
		struct {
			struct ipaddr source; /* IPADDR_NONE: any */
			struct ipaddr group;
			struct mvpn_pim_state state;
		} flow;
		struct {
			const char *interface; /* that stands for the backbone */
			uint32_t stale_time;   /* seconds for which a dead mvpnd's state is kept */
		} attach;
		struct {
			uint16_t count;
			const char *const *names;
		} ports;
	};
};

void mvpn_pim_put(struct mvpn_batch *batch, const struct mvpn_pim_record *record);

typedef void (*mvpn_pim_fn)(void *arg, const struct mvpn_pim_record *record);

/* As mvpn_message_read(). */
const char *mvpn_pim_read(const uint8_t *message, size_t len, mvpn_pim_fn handle, void *arg);

#endif
