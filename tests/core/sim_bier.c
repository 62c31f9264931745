// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "tests/core/sim_bier.h"

#define ID_STEP 30

/* Without a prefix it is the router itself. */
struct bfr_key {
	uint32_t sub_domain;
	struct ipaddr prefix;
};

void sim_make_bfr(struct sim_pe *pe)
{
	for (uint8_t i = 0; i < SIM_SUB_DOMAINS; i++) {
		struct mvpn_bfr *own = &pe->bfrs[i];

		*own = (struct mvpn_bfr){ .sub_domain = i, .id = 1 + i + ID_STEP * pe->index };
		own->blocks[i] = (struct mvpn_bier_block){ 1000 * (i + 1), SIM_BIER_SETS };
		if (pe->index % 2 || i) {
			own->prefix = pe->address;
			own->prefix.ip.addrbytes[1] += 1 + i;
		}
	}
	sim_apply_router(pe);
}

struct mvpn_bfr sim_bfr_of(const struct sim_pe *pe, uint8_t sub_domain)
{
	struct mvpn_bfr bfr = pe->bfrs[sub_domain];

	if (IS_IPADDR_NONE(&bfr.prefix))
		bfr.prefix = pe->address;
	return bfr;
}

void sim_load_bier(struct sim_pe *pe)
{
	for (uint8_t i = 0; i < SIM_SUB_DOMAINS; i++)
		if (pe->bfrs[i].blocks[i].sets)
			mvpn_sub_domain_configure(pe->router, &pe->bfrs[i], 0);
		else
			mvpn_sub_domain_remove(pe->router, i);
}

void sim_bier_input(struct sim_pe *pe, const struct mvpn_fib_record *record)
{
	struct sim_table_head *table = &pe->zebra.bfrs;
	const struct mvpn_bfr *bfr = &record->bfr;
	struct bfr_key key = { bfr->sub_domain };

	if (record->kind == MVPN_FIB_BFR_SET || record->kind == MVPN_FIB_BFR_DELETE)
		key.prefix = bfr->prefix;
	if (record->kind == MVPN_FIB_BFR_SET || record->kind == MVPN_FIB_SUB_DOMAIN_SET)
		*(struct mvpn_bfr *)sim_put(table, &key, sizeof(key), sizeof(*bfr)) = *bfr;
	else
		sim_drop(table, sim_find(table, &key, sizeof(key)));
	if (record->kind == MVPN_FIB_SUB_DOMAIN_SET)
		mvpn_fib_put(pe->queues[FROM_ZEBRA].batch,
			     &(struct mvpn_fib_record){ MVPN_FIB_SUB_DOMAIN,
							.sub_domain = { bfr->sub_domain, "" } });
}

static const struct mvpn_bfr *find_bfr(struct sim_pe *pe, struct bfr_key key)
{
	struct sim_entry *entry = sim_find(&pe->zebra.bfrs, &key, sizeof(key));

	return entry ? entry->value : NULL;
}

const struct mvpn_bfr *sim_own_bfr(struct sim_pe *pe, uint8_t sub_domain)
{
	return find_bfr(pe, (struct bfr_key){ sub_domain });
}

bool sim_knows_bfer(struct sim_pe *pe, const struct mvpn_branch *branch)
{
	const struct mvpn_bfr *bfer =
		find_bfr(pe, (struct bfr_key){ branch->bier.sub_domain, branch->endpoint });

	return bfer && bfer->id == branch->bier.bfr_id;
}
