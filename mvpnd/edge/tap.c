// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>

#include "mvpnd/edge/tap.h"
#include "mvpnd/mvpnd.h"

DEFINE_MTYPE_STATIC(MVPND, TAP_SOCKET, "MVPN bridge port socket");

static int tap_cmp(const struct mvpn_tap *a, const struct mvpn_tap *b)
{
	return numcmp(a->ifindex, b->ifindex) ?: numcmp(a->vlan, b->vlan);
}

DECLARE_RBTREE_UNIQ(mvpn_taps, struct mvpn_tap, item, tap_cmp);

static struct mvpn_taps_head taps = INIT_RBTREE_UNIQ(taps);
static int send_fd = -1; /* takes whole frames, and receives nothing */

static void on_packet(struct mvpn_gm_socket *sock, enum ipaddr_type_t family,
		      struct mvpn_cursor packet)
{
	struct mvpn_tap key = { .ifindex = sock->ifindex, .vlan = sock->vlan };
	struct mvpn_tap *tap = mvpn_taps_find(&taps, &key);

	if (tap)
		tap->receive(tap, family, packet);
}

static struct mvpn_gm_socket *socket_of(ifindex_t ifindex)
{
	struct mvpn_tap *first =
		mvpn_taps_find_gteq(&taps, &(struct mvpn_tap){ .ifindex = ifindex });

	return first && first->ifindex == ifindex ? first->socket : NULL;
}

static int open_sender(void)
{
	int error = 0;

	if (send_fd >= 0)
		return 0;
	frr_with_privs (&mvpnd_privs) {
		send_fd = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
		error = send_fd < 0 ? errno : 0;
	}
	return error;
}

int mvpn_tap_open(struct mvpn_tap *tap)
{
	struct mvpn_gm_socket *sock = socket_of(tap->ifindex);
	int error = mvpn_taps_find(&taps, tap) ? EEXIST : open_sender();

	if (!error && !sock) {
		sock = XCALLOC(MTYPE_TAP_SOCKET, sizeof(*sock));
		sock->pim = sock->vlans = true;
		sock->outgoing = tap->outgoing;
		sock->receive = on_packet;
		error = mvpn_gm_socket_open(sock, tap->ifindex);
		if (error)
			XFREE(MTYPE_TAP_SOCKET, sock);
	}
	if (error)
		return error;
	tap->socket = sock;
	mvpn_taps_add(&taps, tap);
	return 0;
}

void mvpn_tap_close(struct mvpn_tap *tap)
{
	if (!tap->socket)
		return;
	mvpn_taps_del(&taps, tap);
	if (!socket_of(tap->ifindex)) {
		mvpn_gm_socket_close(tap->socket);
		XFREE(MTYPE_TAP_SOCKET, tap->socket);
	}
	tap->socket = NULL;
	if (!mvpn_taps_count(&taps)) {
		close(send_fd);
		send_fd = -1;
	}
}

int mvpn_tap_send(const struct mvpn_tap *tap, const struct ipaddr *group, const void *packet,
		  size_t len)
{
	struct ethaddr addresses[] = { mvpn_gm_group_mac(group), { { MVPN_PROXY_MAC } } };
	uint16_t tag[] = { htons(ETH_P_8021Q), htons(tap->vlan) };
	uint16_t ethertype = htons(IS_IPADDR_V4(group) ? ETH_P_IP : ETH_P_IPV6);
	struct sockaddr_ll to = {
		.sll_family = AF_PACKET,
		.sll_protocol = tap->vlan ? tag[0] : ethertype,
		.sll_ifindex = tap->ifindex,
	};
	struct iovec parts[] = {
		{ addresses, sizeof(addresses) },
		{ tag, tap->vlan ? sizeof(tag) : 0 },
		{ &ethertype, sizeof(ethertype) },
		{ (void *)packet, len },
	};
	struct msghdr message = {
		.msg_name = &to,
		.msg_namelen = sizeof(to),
		.msg_iov = parts,
		.msg_iovlen = array_size(parts),
	};

	return sendmsg(send_fd, &message, 0) < 0 ? errno : 0;
}
