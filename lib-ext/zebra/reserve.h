// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Labels and SIDs from zebra's managers. The module owns them, not mvpnd's session, so they
 * survive its end. Remote PEs go on sending to one for a while after we have given it up, and the
 * managers would hand it to the next VPN at once; so it rests with us first.
 */
#ifndef MVPN_ZEBRA_RESERVE_H
#define MVPN_ZEBRA_RESERVE_H

#include "lib-ext/zebra/kernel.h"

/* Stands for the module where zebra wants a client. It has no socket. */
extern struct zserv mfib_owner;

/* The previous label if it can be had, else another; 0 if none is left. */
mpls_label_t mfib_label_take(mpls_label_t previous);
/* Takes just this label, or returns the name of its owner. */
const char *mfib_label_claim(mpls_label_t label);
void mfib_label_give_up(mpls_label_t label);

/*
 * Takes the service's SID if it can be had, else another, and fills in the SID and its structure.
 * Returns the key that it is held under, or 0 and the reason.
 */
uint32_t mfib_sid_take(const char *locator, struct mvpn_service_sid *service, const char **error);
/*
 * Takes just this SID, or returns the name of its owner. The key is 0 if the manager could not
 * hand it out anyway.
 */
const char *mfib_sid_claim(const struct in6_addr *sid, uint32_t *key);
/* The prefix length of the locator that has the SID, or 0. */
uint8_t mfib_locator_len(const struct in6_addr *sid);
/* False if it has gone with its locator. */
bool mfib_sid_is_held(uint32_t key);
void mfib_sid_give_up(uint32_t key);

/* Returns all that is resting to the managers. */
void mfib_reserve_finish(void);

/* The outer source address of SRv6 copies; unspecified if there is none. */
extern struct mfib_srv6_source {
	struct in6_addr address;
	uint64_t changed; /* a serial number */
} mfib_srv6_source;

/* Chooses it again. A name says which locator to prefer from now on. */
void mfib_srv6_source_update(const char *locator);

#endif
