// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The EVPN NLRIs that multicast needs: types 1, 3 and 4 (RFC 7432 section 7), 6 to 8 (RFC 9251
 * section 9) and 9 to 11 (RFC 9572 section 3).
 *
 * A route's key decodes into the struct mvpn_nlri that MVPN uses, under the name of its role.
 * What else its NLRI holds goes with the attributes, since it may change while the route stays.
 */
#ifndef MVPN_WIRE_EVPN_H
#define MVPN_WIRE_EVPN_H

#include "lib-ext/wire/nlri.h"

/* A Leaf A-D route that answers an all-IPv6 S-PMSI A-D route. */
#define MVPN_EVPN_NLRI_MAX 84
#define MVPN_ESI_STRLEN	   30

/* The Ethernet tag of an A-D route per Ethernet segment (RFC 7432 section 8.2.1). */
#define MVPN_TAG_PER_SEGMENT UINT32_MAX

/* The flags of types 6 to 8. IGMP and MLD number their versions from the same bit. */
#define MVPN_SMET_V1	    0x01
#define MVPN_SMET_V2	    0x02
#define MVPN_SMET_V3	    0x04
#define MVPN_SMET_EXCLUDE   0x08
#define MVPN_SMET_CONVERTED 0x10 /* the C-multicast draft, section 2.5 */

/* The fields of an NLRI that are not in its key. Has no padding. */
struct mvpn_evpn_fields {
	union {
		uint32_t label_field; /* Ethernet A-D: all 24 bits */
		uint32_t reserved;    /* leave sync: only passed on (RFC 9251 section 9.3.1) */
	};
	uint16_t flags;	       /* SMET and both sync routes: one octet */
	uint16_t max_response; /* leave sync: one octet, in tenths of a second */
};

struct mvpn_evpn_route {
	struct mvpn_nlri nlri;
	struct mvpn_evpn_fields fields;
	/* What follows the key has the right length. If not, the route can only be withdrawn. */
	bool complete;
};

/* As mvpn_nlri_decode(). MAC and IP prefix routes are MVPN_NLRI_UNKNOWN. */
enum mvpn_nlri_result mvpn_evpn_decode(const uint8_t *buf, size_t len,
				       struct mvpn_evpn_route *route, size_t *used);
/* Returns the length, type and length octets included. */
size_t mvpn_evpn_encode(const struct mvpn_nlri *nlri, const struct mvpn_evpn_fields *fields,
			uint8_t buf[MVPN_EVPN_NLRI_MAX]);

bool mvpn_evpn_has_flags(uint8_t role);
/* False if the flags name no version that could have asked for this (RFC 9251 section 9.7). */
bool mvpn_evpn_flags_valid(const struct mvpn_nlri *nlri, uint8_t flags);

/* Between a role and the route type on the wire; 0 if there is none. */
uint8_t mvpn_evpn_wire_type(uint8_t role);
uint8_t mvpn_evpn_role(uint8_t wire_type);

/* As FRR writes EVPN routes. mvpn_nlri_str() calls this for them. */
const char *mvpn_evpn_str(const struct mvpn_nlri *nlri, bool with_rd, char buf[MVPN_NLRI_STRLEN]);
/* "imet", "smet" and so on. */
const char *mvpn_evpn_type_str(uint8_t role);
const char *mvpn_esi_str(const struct mvpn_esi *esi, char buf[MVPN_ESI_STRLEN]);
/* "AS 65000", an area as "0.0.0.1", or else in hexadecimal. */
const char *mvpn_region_id_str(const struct mvpn_region_id *region, char buf[MVPN_RD_STRLEN]);

#endif
