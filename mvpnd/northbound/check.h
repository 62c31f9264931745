// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The rules of the configuration that YANG's types cannot express. None of them depends on a
 * default, so a line is never refused for want of a later one.
 */
#ifndef MVPND_NORTHBOUND_CHECK_H
#define MVPND_NORTHBOUND_CHECK_H

#include "lib/yang.h"

#define MVPN_IDENTIFIER_FORMS "ASN:NN or A.B.C.D:NN; NN goes above 65535 only with a 2-octet ASN"

/*
 * Each returns false with a reason, which starts with the instance or interface in question.
 *
 * mvpn_check_node() looks at one leaf, list entry or container, and at whatever in its own
 * instance could conflict with it. mvpn_check_unique() compares an instance with all others.
 */
bool mvpn_check_node(const struct lyd_node *node, char *reason, size_t size);
bool mvpn_check_unique(const struct lyd_node *instance, char *reason, size_t size);

/* Writes "instance NAME: ", "interface NAME: " or "mvpn: " and the message. Returns false. */
bool mvpn_explain(const struct lyd_node *node, char *reason, size_t size, const char *format, ...)
	PRINTFRR(4, 5);

/* Compares a PIM tunnel with those of all other instances and regions. */
bool mvpn_check_provider_groups_unused(const struct lyd_node *tunnel, char *reason, size_t size);

#endif
