// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The extended communities of EVPN multihoming: ESI Label and ES-Import (RFC 7432 sections 7.5 and
 * 7.6), DF Election (RFC 8584 section 2.2) and EVI-RT (RFC 9251 section 9.5).
 */
#ifndef MVPN_WIRE_SEGMENT_H
#define MVPN_WIRE_SEGMENT_H

#include "lib-ext/wire/community.h"
#include "lib-ext/wire/nlri.h"

struct mvpn_esi_label {
	bool single_active;
	uint32_t label_field; /* all 24 bits */
};

enum mvpn_df_algorithm {
	MVPN_DF_MODULUS = 0,
	MVPN_DF_HRW = 1,
	MVPN_DF_PREFERENCE = 2,
};

struct mvpn_df_election {
	uint8_t algorithm; /* enum mvpn_df_algorithm, or any other value */
	uint16_t capabilities;
	uint16_t preference; /* only with MVPN_DF_PREFERENCE */
};

struct mvpn_community mvpn_esi_label(struct mvpn_esi_label label);
struct mvpn_community mvpn_es_import(const struct mvpn_esi *esi);
struct mvpn_community mvpn_df_election(struct mvpn_df_election election);
/* Names the instance that has this route target. */
struct mvpn_community mvpn_evi_rt(const struct mvpn_community *target);

/* Each returns false if the community is of another kind. */
bool mvpn_as_esi_label(const struct mvpn_community *community, struct mvpn_esi_label *label);
bool mvpn_is_es_import(const struct mvpn_community *community);
bool mvpn_as_df_election(const struct mvpn_community *community, struct mvpn_df_election *election);
bool mvpn_as_evi_rt(const struct mvpn_community *community, struct mvpn_community *target);

/* False without the community. */
bool mvpn_esi_label_in(struct mvpn_communities set, struct mvpn_esi_label *label);
/* None, or several, mean the default algorithm without capabilities. */
struct mvpn_df_election mvpn_df_election_in(struct mvpn_communities set);
/* The route target that a sync route's EVI-RT names. False unless it has exactly one. */
bool mvpn_evi_rt_in(struct mvpn_communities set, struct mvpn_community *target);

#endif
