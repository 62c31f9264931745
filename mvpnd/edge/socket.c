// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <netinet/ip6.h>
#include <sys/epoll.h>

#include "lib/frrevent.h"

#include "mvpnd/edge/socket.h"
#include "mvpnd/edge/wire.h"
#include "mvpnd/mvpnd.h"

/* A limit, not an allocation. It holds all the reports of a port at its default limit. */
#define QUEUE_BYTES (16 << 20)
/* Descriptors that ports leave to vtysh, the log and zebra. */
#define SPARE_DESCRIPTORS 32
/* One turn of the event loop serves so many ports, each for so long. */
#define PORTS_PER_TURN	  8
#define TURN_MICROSECONDS 1000
#define VLAN_ID_MASK	  0xfff

/* libfrr polls every descriptor in every turn, so it gets one for all the ports. */
static int epoll_fd = -1;
static struct event *read_event;

/* The places in the filter that are jumped to. */
enum { L_PROTOCOL = 6, L_ICMPV6 = 19, L_PIM = 24, L_ACCEPT, L_DROP };

#define LOAD(size, offset) BPF_STMT(BPF_LD | (size) | BPF_ABS, (offset))
#define LOAD_META(field)   LOAD(BPF_W, SKF_AD_OFF + (field))
/* The instruction at "here" goes on to the absolute place "yes" or "no". */
#define IF(here, test, value, yes, no)                                                             \
	BPF_JUMP(BPF_JMP | (test) | BPF_K, (value), (yes) - (here)-1, (no) - (here)-1)

static int attach_filter(const struct mvpn_gm_socket *sock)
{
	int tagged = sock->vlans ? L_PROTOCOL : L_DROP, pim = sock->pim ? L_ACCEPT : L_DROP;
	struct sock_filter filter[] = {
		/* Frames that came in for us; not what this router sends, its reports included. */
		LOAD_META(SKF_AD_PKTTYPE),
		IF(1, BPF_JGT, PACKET_MULTICAST, sock->outgoing ? 2 : L_DROP,
		   sock->outgoing ? L_DROP : 2),
		/* A frame with a VLAN id belongs to a subinterface, where it shows up again. */
		LOAD_META(SKF_AD_VLAN_TAG_PRESENT),
		IF(3, BPF_JEQ, 0, L_PROTOCOL, 4),
		LOAD_META(SKF_AD_VLAN_TAG),
		IF(5, BPF_JSET, VLAN_ID_MASK, tagged, L_PROTOCOL),

		[L_PROTOCOL] = LOAD_META(SKF_AD_PROTOCOL),
		IF(7, BPF_JEQ, ETH_P_IP, 8, 10),
		LOAD(BPF_B, offsetof(struct ip, ip_p)),
		IF(9, BPF_JEQ, IPPROTO_IGMP, L_ACCEPT, L_PIM),
		IF(10, BPF_JEQ, ETH_P_IPV6, 11, L_DROP),

		/* X becomes the length of the hop-by-hop options, and A the header after them. */
		BPF_STMT(BPF_LDX | BPF_IMM, 0),
		LOAD(BPF_B, offsetof(struct ip6_hdr, ip6_nxt)),
		IF(13, BPF_JEQ, IPPROTO_HOPOPTS, 14, L_ICMPV6),
		LOAD(BPF_B, GM_IPV6_HEADER + offsetof(struct ip6_hbh, ip6h_len)),
		BPF_STMT(BPF_ALU | BPF_ADD | BPF_K, 1),
		BPF_STMT(BPF_ALU | BPF_MUL | BPF_K, 8),
		BPF_STMT(BPF_MISC | BPF_TAX, 0),
		LOAD(BPF_B, GM_IPV6_HEADER + offsetof(struct ip6_hbh, ip6h_nxt)),

		[L_ICMPV6] = IF(L_ICMPV6, BPF_JEQ, IPPROTO_ICMPV6, L_ICMPV6 + 1, L_PIM),
		BPF_STMT(BPF_LD | BPF_B | BPF_IND, GM_IPV6_HEADER),
		IF(21, BPF_JEQ, GM_MLD_V2_REPORT, L_ACCEPT, 22),
		IF(22, BPF_JGE, GM_MLD_QUERY, 23, L_DROP),
		IF(23, BPF_JGT, GM_MLD_DONE, L_DROP, L_ACCEPT),

		[L_PIM] = IF(L_PIM, BPF_JEQ, IPPROTO_PIM, pim, L_DROP),
		[L_ACCEPT] = BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
		[L_DROP] = BPF_STMT(BPF_RET | BPF_K, 0),
	};
	struct sock_fprog program = { .len = array_size(filter), .filter = filter };

	return setsockopt(sock->fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program));
}

static uint16_t vlan_of(struct msghdr *message)
{
	const struct cmsghdr *control = CMSG_FIRSTHDR(message);
	struct tpacket_auxdata data = {};

	if (control)
		memcpy(&data, CMSG_DATA(control), sizeof(data));
	return data.tp_vlan_tci & VLAN_ID_MASK;
}

static void serve(struct mvpn_gm_socket *sock)
{
	static uint8_t packet[GM_IPV6_HEADER + UINT16_MAX] __attribute__((aligned(8)));
	struct timeval start;

	monotime(&start);
	do {
		struct sockaddr_ll from = {};
		uint64_t control[CMSG_SPACE(sizeof(struct tpacket_auxdata)) / sizeof(uint64_t)];
		struct msghdr message = {
			.msg_name = &from,
			.msg_namelen = sizeof(from),
			.msg_iov = &(struct iovec){ packet, sizeof(packet) },
			.msg_iovlen = 1,
			.msg_control = control,
			.msg_controllen = sizeof(control),
		};
		ssize_t len = recvmsg(sock->fd, &message, 0);

		/* Nothing is left, or the link went down, which zebra will tell us. */
		if (len < 0)
			return;
		sock->vlan = vlan_of(&message);
		sock->receive(sock, from.sll_protocol == htons(ETH_P_IP) ? IPADDR_V4 : IPADDR_V6,
			      mvpn_cursor(packet, len));
	} while (monotime_since(&start, NULL) < TURN_MICROSECONDS);
}

/* epoll puts a socket that is still readable at the back of its list. */
static void on_readable(struct event *event)
{
	struct epoll_event ready[PORTS_PER_TURN];
	int count = epoll_wait(epoll_fd, ready, array_size(ready), 0);

	event_add_read(master, on_readable, NULL, epoll_fd, &read_event);
	for (int i = 0; i < count; i++)
		serve(ready[i].data.ptr);
}

static int watch(struct mvpn_gm_socket *sock)
{
	struct epoll_event interest = { .events = EPOLLIN, .data.ptr = sock };

	if (epoll_fd < 0) {
		epoll_fd = epoll_create1(EPOLL_CLOEXEC);
		if (epoll_fd < 0)
			return errno;
		event_add_read(master, on_readable, NULL, epoll_fd, &read_event);
	}
	return epoll_ctl(epoll_fd, EPOLL_CTL_ADD, sock->fd, &interest) ? errno : 0;
}

/* The socket takes nothing in before it is bound, so no packet gets past the filter. */
static int attach(const struct mvpn_gm_socket *sock, ifindex_t ifindex)
{
	struct packet_mreq all = { .mr_ifindex = ifindex, .mr_type = PACKET_MR_ALLMULTI };
	/* Only ETH_P_ALL sees a frame before tc does, and with its VLAN tag. */
	struct sockaddr_ll link = {
		.sll_family = AF_PACKET,
		.sll_protocol = htons(ETH_P_ALL),
		.sll_ifindex = ifindex,
	};
	int size = QUEUE_BYTES, fd = sock->fd, incoming = !sock->outgoing, vlans = sock->vlans;

	if (fd >= master->fd_limit - SPARE_DESCRIPTORS)
		return EMFILE;
	/* A container may not exceed net.core.rmem_max. */
	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)) &&
	    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size)))
		return errno;
	/* Without the first, the kernel would clone every packet sent, for the filter to drop. */
	if (setsockopt(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, &incoming, sizeof(incoming)) ||
	    setsockopt(fd, SOL_PACKET, PACKET_AUXDATA, &vlans, sizeof(vlans)) ||
	    attach_filter(sock) ||
	    (incoming && setsockopt(fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &all, sizeof(all))) ||
	    bind(fd, (struct sockaddr *)&link, sizeof(link)))
		return errno;
	return 0;
}

int mvpn_gm_socket_open(struct mvpn_gm_socket *sock, ifindex_t ifindex)
{
	int error = 0;

	frr_with_privs (&mvpnd_privs) {
		sock->fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
		error = sock->fd < 0 ? errno : attach(sock, ifindex);
	}
	if (!error)
		error = watch(sock);
	if (!error)
		sock->ifindex = ifindex;
	else if (sock->fd >= 0)
		close(sock->fd);
	return error;
}

void mvpn_gm_socket_close(struct mvpn_gm_socket *sock)
{
	if (sock->ifindex == IFINDEX_INTERNAL)
		return;
	mvpn_gm_socket_overruns(sock);
	epoll_ctl(epoll_fd, EPOLL_CTL_DEL, sock->fd, NULL);
	close(sock->fd);
	sock->ifindex = IFINDEX_INTERNAL;
}

void mvpn_gm_sockets_finish(void)
{
	event_cancel(&read_event);
	if (epoll_fd >= 0)
		close(epoll_fd);
	epoll_fd = -1;
}

struct ethaddr mvpn_gm_group_mac(const struct ipaddr *group)
{
	const uint8_t *octets = group->ip.addrbytes;

	if (IS_IPADDR_V4(group))
		return (struct ethaddr){ { 0x01, 0x00, 0x5e, octets[1] & 0x7f, octets[2],
					   octets[3] } };
	return (struct ethaddr){ { 0x33, 0x33, octets[12], octets[13], octets[14], octets[15] } };
}

int mvpn_gm_socket_send(struct mvpn_gm_socket *sock, const struct ipaddr *group, const void *packet,
			size_t len)
{
	struct ethaddr mac = mvpn_gm_group_mac(group);
	struct sockaddr_ll to = {
		.sll_family = AF_PACKET,
		.sll_protocol = htons(IS_IPADDR_V4(group) ? ETH_P_IP : ETH_P_IPV6),
		.sll_ifindex = sock->ifindex,
		.sll_halen = ETH_ALEN,
	};

	memcpy(to.sll_addr, &mac, ETH_ALEN);
	if (sendto(sock->fd, packet, len, 0, (struct sockaddr *)&to, sizeof(to)) < 0)
		return errno;
	return 0;
}

uint64_t mvpn_gm_socket_overruns(struct mvpn_gm_socket *sock)
{
	struct tpacket_stats stats;
	socklen_t len = sizeof(stats);

	/* Reading resets the kernel's count. */
	if (sock->ifindex != IFINDEX_INTERNAL &&
	    !getsockopt(sock->fd, SOL_PACKET, PACKET_STATISTICS, &stats, &len))
		sock->overruns += stats.tp_drops;
	return sock->overruns;
}
