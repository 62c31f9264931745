// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Mirrors the flows of a VNI in the multicast database of its VXLAN device, which looks groups up
 * in the same order as we do. What matches no entry, the kernel floods by FRR's own entries.
 */
#include <zebra.h>

#include <linux/if_bridge.h>
#include <linux/netlink.h>
#include <linux/rtnetlink.h>

#include "lib/darr.h"
#include "zebra/zebra_ns.h"
#include "zebra/zebra_dplane.h"
#include "zebra/kernel_netlink.h"

#include "lib-ext/zebra/bridge_private.h"
#include "lib-ext/zebra/instance.h"
#include "lib-ext/zebra/netlink.h"
#include "lib-ext/zebra/session.h"

DEFINE_MTYPE_STATIC(MFIB, MDB_ENTRY, "MVPN VXLAN multicast entry");

/* MDBE_ATTR_ and MDBA_MDB_EATTR_ of Linux 6.4, which is newer than FRR's copy of the header. */
enum { SET_PROTOCOL = 4, SET_DESTINATION, SET_VNI = 7, SET_SOURCE_VNI = 9 };
enum { GET_DESTINATION = 6, GET_VNI = 8, GET_SOURCE_VNI = 10 };

/* FRR's VTEPs are IPv4. An entry needs a remote, and drops what it has for 0.0.0.0. */
struct remote {
	struct in_addr vtep;
	uint32_t vni;
};

struct mdb_entry {
	struct mfib_mdb_item item;
	struct mfib_flow_key key;
	uint64_t run;		/* of the list that it was made from; 0 if it may differ */
	struct remote *remotes; /* a dynamic array, in order */
};

/* From the most specific to the least. */
enum rank { RANK_SOURCE, RANK_GROUP, RANK_FAMILY, RANK_NONE };

static int entry_cmp(const struct mdb_entry *a, const struct mdb_entry *b)
{
	return memcmp(&a->key, &b->key, sizeof(a->key));
}
DECLARE_RBTREE_UNIQ(mfib_mdb, struct mdb_entry, item, entry_cmp);

static bool is_zero(const __u32 words[4])
{
	return !(words[0] | words[1] | words[2] | words[3]);
}

static enum rank rank_of(const struct mfib_flow_key *key)
{
	if (!key->version)
		return RANK_NONE;
	if (is_zero(key->group))
		return RANK_FAMILY;
	return is_zero(key->source) ? RANK_GROUP : RANK_SOURCE;
}

static int remote_cmp(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct in_addr));
}

static struct remote *remote_find(struct remote *set, const struct remote *remote)
{
	return set ? bsearch(remote, set, darr_len(set), sizeof(*set), remote_cmp) : NULL;
}

static void remote_put(struct remote **remotes, struct remote remote)
{
	struct remote *found = remote_find(*remotes, &remote);
	unsigned int place = darr_len(*remotes);

	while (!found && place && remote_cmp(&(*remotes)[place - 1], &remote) > 0)
		place--;
	*(found ?: darr_insert(*remotes, place)) = remote;
}

/* A VNI of 0 is the device's own. */
static int request(uint16_t type, ifindex_t device, uint32_t vni, const struct mfib_flow_key *key,
		   const struct remote *remote)
{
	size_t address_len = key->version == 4 ? IPV4_MAX_BYTELEN : IPV6_MAX_BYTELEN;
	struct {
		struct nlmsghdr header;
		struct br_port_msg port;
		uint8_t attributes[128];
	} message = {
		.header = { NLMSG_LENGTH(sizeof(struct br_port_msg)), type,
			    type == RTM_NEWMDB ? NLM_F_CREATE | NLM_F_REPLACE : 0 },
		.port = { AF_BRIDGE, device },
	};
	struct br_mdb_entry entry = { .ifindex = device, .state = MDB_PERMANENT };
	struct nlmsghdr *header = &message.header;
	struct rtattr *attributes;

	memcpy(&entry.addr.u, key->group, address_len);
	entry.addr.proto = htons(key->version == 4 ? ETH_P_IP : ETH_P_IPV6);
	nl_attr_put(header, sizeof(message), MDBA_SET_ENTRY, &entry, sizeof(entry));
	attributes = nl_attr_nest(header, sizeof(message), MDBA_SET_ENTRY_ATTRS);
	if (!is_zero(key->source))
		nl_attr_put(header, sizeof(message), MDBE_ATTR_SOURCE, key->source, address_len);
	nl_attr_put8(header, sizeof(message), SET_PROTOCOL, RTPROT_ZEBRA);
	nl_attr_put32(header, sizeof(message), SET_DESTINATION, remote->vtep.s_addr);
	if (remote->vni)
		nl_attr_put32(header, sizeof(message), SET_VNI, remote->vni);
	if (vni)
		nl_attr_put32(header, sizeof(message), SET_SOURCE_VNI, vni);
	nl_attr_nest_end(header, attributes);
	return mfib_netlink_request(header);
}

static struct mdb_entry *entry_find(struct mfib_bridge *bridge, const struct mfib_flow_key *key)
{
	return mfib_mdb_find(&bridge->mdb, &(struct mdb_entry){ .key = *key });
}

static struct mdb_entry *entry_get(struct mfib_bridge *bridge, const struct mfib_flow_key *key)
{
	struct mdb_entry *entry = entry_find(bridge, key);

	if (!entry) {
		entry = XCALLOC(MTYPE_MDB_ENTRY, sizeof(*entry));
		entry->key = *key;
		mfib_mdb_add(&bridge->mdb, entry);
	}
	return entry;
}

static void entry_free(struct mfib_bridge *bridge, struct mdb_entry *entry)
{
	mfib_mdb_del(&bridge->mdb, entry);
	darr_free(entry->remotes);
	XFREE(MTYPE_MDB_ENTRY, entry);
}

/* Where the packets go while there is no such entry; NULL if they are flooded. */
static struct remote *fallback_of(struct mfib_bridge *bridge, struct mfib_flow_key key)
{
	const struct mdb_entry *entry = NULL;

	while (!entry && rank_of(&key) < RANK_FAMILY) {
		memset(rank_of(&key) == RANK_SOURCE ? key.source : key.group, 0, sizeof(key.group));
		entry = entry_find(bridge, &key);
	}
	return entry ? entry->remotes : NULL;
}

static int add_remotes(struct mfib_bridge *bridge, struct mdb_entry *entry, struct remote *wanted,
		       struct remote *fallback, bool in_fallback)
{
	struct remote *remote;
	int error = 0;

	darr_foreach_p(wanted, remote)
	{
		const struct remote *present = remote_find(entry->remotes, remote);
		int result;

		if (!!remote_find(fallback, remote) != in_fallback ||
		    (present && present->vni == remote->vni))
			continue;
		result = request(RTM_NEWMDB, bridge->mdb_device, bridge->mdb_vni, &entry->key,
				 remote);
		if (!result)
			remote_put(&entry->remotes, *remote);
		error = error ?: result;
	}
	return error;
}

static void delete_remotes(struct mfib_bridge *bridge, struct mdb_entry *entry,
			   struct remote *wanted, struct remote *fallback, bool in_fallback)
{
	for (int i = darr_len(entry->remotes) - 1; i >= 0; i--) {
		const struct remote *remote = &entry->remotes[i];

		if (remote_find(wanted, remote) || !!remote_find(fallback, remote) != in_fallback)
			continue;
		request(RTM_DELMDB, bridge->mdb_device, bridge->mdb_vni, &entry->key, remote);
		darr_remove(entry->remotes, i);
	}
}

/* The kernel takes one remote at a time. Those that get the packets either way come first. */
static int set_remotes(struct mfib_bridge *bridge, struct mdb_entry *entry, struct remote *wanted)
{
	struct remote *fallback = fallback_of(bridge, entry->key);
	int result = add_remotes(bridge, entry, wanted, fallback, true);

	result = add_remotes(bridge, entry, wanted, fallback, false) ?: result;
	delete_remotes(bridge, entry, wanted, fallback, false);
	delete_remotes(bridge, entry, wanted, fallback, true);
	return result;
}

static void mirror_flow(struct mfib_bridge *bridge, const struct mfib_flow *flow)
{
	struct mdb_entry *entry = entry_get(bridge, &flow->key);
	const struct mfib_list *list = flow->list;
	struct remote *wanted = NULL;
	int result;

	if (list && entry->run && entry->run == list->run.serial)
		return;
	for (uint32_t i = 0; list && i < list->count; i++) {
		const struct mvpn_branch *branch = &list->branches[i].wanted;

		/* The program has taken a tree's frames before the device could. */
		if (branch->encap == MVPN_ENCAP_VXLAN && IS_IPADDR_V4(&branch->endpoint) &&
		    !mfib_is_multicast(&branch->endpoint))
			remote_put(&wanted, (struct remote){ branch->endpoint.ipaddr_v4,
							     branch->label ?: bridge->mdb_vni });
	}
	if (!wanted)
		remote_put(&wanted, (struct remote){ .vni = bridge->mdb_vni });
	result = set_remotes(bridge, entry, wanted);
	darr_free(wanted);
	entry->run = list && !result ? list->run.serial : 0;
	if (result && result != -ENODEV)
		mfib_fail(bridge->instance, "the VXLAN device refuses a multicast entry: %s",
			  safe_strerror(-result));
}

/* Without an instance, all of them. */
static void delete_unwanted(struct mfib_bridge *bridge, struct mfib_instance *instance)
{
	struct mdb_entry *entry;
	struct mfib_flow flow;

	for (int rank = RANK_FAMILY; rank >= RANK_SOURCE; rank--) {
		frr_each_safe (mfib_mdb, &bridge->mdb, entry) {
			flow.key = entry->key;
			if ((int)rank_of(&entry->key) != rank ||
			    (instance && mfib_flows_find(&instance->flows, &flow)))
				continue;
			set_remotes(bridge, entry, NULL);
			entry_free(bridge, entry);
		}
	}
}

/* A wider entry comes after the narrower ones and goes before them, or it would cut them off. */
void mfib_mdb_update(struct mfib_bridge *bridge)
{
	struct mfib_instance *instance = mfib_instance_by_number(bridge->instance);
	struct mfib_flow *flow;

	if (!bridge->mdb_outdated || !bridge->mdb_device || !instance)
		return;
	bridge->mdb_outdated = false;
	frr_with_privs (&zserv_privs) {
		for (enum rank rank = RANK_SOURCE; rank <= RANK_FAMILY; rank++) {
			frr_each (mfib_flows, &instance->flows, flow) {
				if (rank_of(&flow->key) == rank)
					mirror_flow(bridge, flow);
			}
		}
		delete_unwanted(bridge, instance);
	}
}

/* An older kernel refuses the device; a newer one finds no such entry. */
static bool has_database(ifindex_t device, uint32_t vni)
{
	return request(RTM_DELMDB, device, vni, &(struct mfib_flow_key){ .version = 4 },
		       &(struct remote){ { INADDR_BROADCAST } }) == -ENOENT;
}

bool mfib_mdb_use(struct mfib_bridge *bridge, ifindex_t device)
{
	if (device == bridge->mdb_device && bridge->entry.vni == bridge->mdb_vni)
		return true;
	delete_unwanted(bridge, NULL);
	bridge->mdb_vni = bridge->entry.vni;
	bridge->mdb_device = device && has_database(device, bridge->mdb_vni) ? device : 0;
	bridge->mdb_outdated = true;
	return device == bridge->mdb_device;
}

void mfib_mdb_free(struct mfib_bridge *bridge)
{
	struct mdb_entry *entry;

	frr_each_safe (mfib_mdb, &bridge->mdb, entry)
		entry_free(bridge, entry);
}

struct found {
	ifindex_t device;
	uint32_t vni;
	struct mfib_flow_key key;
	struct remote remote;
};

static void copy_attribute(void *to, size_t size, const struct rtattr *attribute)
{
	if (attribute)
		memcpy(to, RTA_DATA(attribute), MIN(size, RTA_PAYLOAD(attribute)));
}

static void parse_remote(struct rtattr *info, struct found **all)
{
	const size_t fixed_len = RTA_ALIGN(sizeof(struct br_mdb_entry));
	struct br_mdb_entry *entry = RTA_DATA(info);
	struct rtattr *attributes[GET_SOURCE_VNI + 1];
	struct found found = { (ifindex_t)entry->ifindex };
	uint8_t protocol = 0;

	netlink_parse_rtattr(attributes, GET_SOURCE_VNI,
			     (struct rtattr *)((char *)entry + fixed_len),
			     (int)(RTA_PAYLOAD(info) - fixed_len));
	copy_attribute(&protocol, sizeof(protocol), attributes[MDBA_MDB_EATTR_RTPROT]);
	if (protocol != RTPROT_ZEBRA || !attributes[GET_DESTINATION])
		return;
	found.key.version = entry->addr.proto == htons(ETH_P_IP) ? 4 : 6;
	memcpy(found.key.group, &entry->addr.u, sizeof(found.key.group));
	copy_attribute(found.key.source, sizeof(found.key.source),
		       attributes[MDBA_MDB_EATTR_SOURCE]);
	copy_attribute(&found.remote.vtep, sizeof(found.remote.vtep), attributes[GET_DESTINATION]);
	copy_attribute(&found.remote.vni, sizeof(found.remote.vni), attributes[GET_VNI]);
	copy_attribute(&found.vni, sizeof(found.vni), attributes[GET_SOURCE_VNI]);
	*darr_append(*all) = found;
}

#define each_nested(attribute, parent, left)                                                       \
	for ((attribute) = RTA_DATA(parent), (left) = RTA_PAYLOAD(parent);                         \
	     RTA_OK(attribute, left); (attribute) = RTA_NEXT(attribute, left))

static void parse_database(struct nlmsghdr *message, void *all)
{
	struct rtattr *attributes[MDBA_MAX + 1], *entry, *info;
	int entries_left, remotes_left;

	netlink_parse_rtattr(attributes, MDBA_MAX,
			     (struct rtattr *)((char *)NLMSG_DATA(message) +
					       NLMSG_ALIGN(sizeof(struct br_port_msg))),
			     (int)NLMSG_PAYLOAD(message, sizeof(struct br_port_msg)));
	if (!attributes[MDBA_MDB])
		return;
	each_nested(entry, attributes[MDBA_MDB], entries_left)
	{
		each_nested(info, entry, remotes_left) parse_remote(info, all);
	}
}

static struct mfib_bridge *owner_of(const struct found *found)
{
	struct mfib_bridge *bridge;

	frr_each (mfib_bridges, &mfib_bridges, bridge) {
		if (bridge->entry.vni && (ifindex_t)bridge->entry.core == found->device &&
		    (!found->vni || found->vni == bridge->entry.vni))
			break;
	}
	return bridge;
}

void mfib_mdb_adopt(void)
{
	struct {
		struct nlmsghdr header;
		struct br_port_msg port;
	} message = { { sizeof(message), RTM_GETMDB, NLM_F_DUMP }, { AF_BRIDGE } };
	struct found *all = NULL, *found;

	mfib_netlink_transact(&message.header, parse_database, &all);
	darr_foreach_p(all, found)
	{
		struct mfib_bridge *bridge = owner_of(found);

		if (!bridge) {
			request(RTM_DELMDB, found->device, found->vni, &found->key, &found->remote);
			continue;
		}
		bridge->mdb_device = found->device;
		bridge->mdb_vni = bridge->entry.vni;
		bridge->mdb_outdated = true;
		found->key.instance = bridge->instance;
		found->remote.vni = found->remote.vni ?: bridge->mdb_vni;
		remote_put(&entry_get(bridge, &found->key)->remotes, found->remote);
	}
	darr_free(all);
}
