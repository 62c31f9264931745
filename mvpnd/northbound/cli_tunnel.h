// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The words that name a provider tunnel, for every command that takes one. clippy does not read
 * headers, so such a command is a DEFUN. Each variable is named after its leaf in the YANG
 * grouping "tunnel".
 */
#ifndef MVPND_NORTHBOUND_CLI_TUNNEL_H
#define MVPND_NORTHBOUND_CLI_TUNNEL_H

#include "mvpnd/northbound/edit.h"

#define MVPN_LSP_WORDS "profile PROFILE$profile|shared$shared [dcb-label (16-1048575)$dcb_label]"

#define MVPN_TUNNEL_WORDS                                                                          \
	"ingress-replication$type <mpls|srv6>$encapsulation [color (1-4294967295)$color"           \
	" [color-only <null-endpoint|any-endpoint>$color_only]]"                                   \
	"|sr-p2mp$type <mpls|srv6>$encapsulation [{tree-id (1-4294967295)$tree_id"                 \
	"|profile PROFILE$profile"                                                                 \
	"|shared$shared [<dcb-label (16-1048575)$dcb_label|dcb-sid X:X::X:X$dcb_sid>]}]"           \
	"|bier$type [sub-domain (0-255)$sub_domain]"                                               \
	"|<pim-ssm|pim-sm>$type <A.B.C.D|A.B.C.D/M|X:X::X:X|X:X::X:X/M>$provider_group"            \
	"|mldp$type [{lsp-id (1-4294967295)$lsp_id|" MVPN_LSP_WORDS "}]"                           \
	"|rsvp-te$type [{p2mp-id (1-4294967295)$p2mp_id [tunnel-id (0-65535)$tunnel_id]"           \
	"|" MVPN_LSP_WORDS "}]"

#define MVPN_LSP_HELP                                                                              \
	"Constrain the LSP\n"                                                                      \
	"The name of a tree-profile\n"                                                             \
	"Let other VPNs use the LSP; an upstream-assigned label tells them apart\n"                \
	"Use a label from the domain-wide common block instead (RFC 9573)\n"                       \
	"The VPN's label on every PE\n"

#define MVPN_TUNNEL_HELP                                                                           \
	"Send a copy to each PE\n"                                                                 \
	"Over MPLS\n"                                                                              \
	"Over SRv6\n"                                                                              \
	"Ask the other PEs to steer our copies into an SR-TE policy\n"                             \
	"The policy's color\n"                                                                     \
	"Also accept a policy that does not end at this PE (RFC 9256)\n"                           \
	"One to the null endpoint\n"                                                               \
	"One to the null endpoint, or else to any\n"                                               \
	"Send into a Segment Routing point-to-multipoint tree\n"                                   \
	"Over SR-MPLS\n"                                                                           \
	"Over SRv6\n"                                                                              \
	"Use this tree (default: one for each tunnel, with an ID of its own)\n"                    \
	"Tree ID\n"                                                                                \
	"Constrain the tree\n"                                                                     \
	"The name of a tree-profile\n"                                                             \
	"Let other VPNs use the tree; an upstream-assigned label or SID tells them apart\n"        \
	"Use a label from the domain-wide common block instead (RFC 9573)\n"                       \
	"The VPN's label on every PE\n"                                                            \
	"Use a domain-wide SID instead\n"                                                          \
	"The VPN's SID on every PE\n"                                                              \
	"Send one packet that names its PEs in a bit string\n"                                     \
	"The BIER sub-domain\n"                                                                    \
	"Sub-domain ID (default: 0)\n"                                                             \
	"Send into a source-specific PIM tree of the provider network\n"                           \
	"Send into an any-source PIM tree of the provider network\n"                               \
	"The tree's IPv4 group\n"                                                                  \
	"A pool of IPv4 groups, one for each tunnel\n"                                             \
	"The tree's IPv6 group\n"                                                                  \
	"A pool of IPv6 groups, one for each tunnel\n"                                             \
	"Send into an mLDP P2MP LSP, which is provisioned and not signalled\n"                     \
	"Use this LSP (default: one for each tunnel, with an ID of its own)\n"                     \
	"Generic LSP identifier\n" MVPN_LSP_HELP                                                   \
	"Send into an RSVP-TE P2MP LSP, which is provisioned and not signalled\n"                  \
	"Use this LSP (default: one for each tunnel, with an ID of its own)\n"                     \
	"P2MP ID\n"                                                                                \
	"The rest of the session's name\n"                                                         \
	"Tunnel ID (default: 0)\n" MVPN_LSP_HELP

/* What was typed for a variable, a keyword in full; NULL if it was left out. */
const char *mvpn_cli_argument(int argc, struct cmd_token **argv, const char *variable);

/* Replaces all of the edited node by the command's tunnel, or by the type none. */
void mvpn_cli_set_tunnel(struct mvpn_edit *edit, int argc, struct cmd_token **argv);
/* The same words again, after a space. */
void mvpn_write_tunnel(struct vty *vty, const struct lyd_node *node, const char *word_for_none);

#endif
