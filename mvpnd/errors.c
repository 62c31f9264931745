// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/errors.h"

static struct log_ref references[] = {
	{
		.code = EC_MVPN_INSTANCE,
		.title = "Multicast cannot be forwarded as configured",
		.description = "An instance lacks something that it needs, or zebra could not "
			       "install its forwarding state.",
		.suggestion = "\"show mvpn\" lists what is still wrong, and \"show mvpn why\" "
			      "explains one flow.",
	},
	{
		.code = EC_MVPN_MESSAGE,
		.title = "A message from bgpd or zebra was refused",
		.description = "The message was malformed, or came from another release.",
		.suggestion = "Restart zebra, bgpd and mvpnd from one release.",
	},
	{ .code = END_FERR },
};

void mvpn_errors_init(void)
{
	log_ref_add(references);
}
