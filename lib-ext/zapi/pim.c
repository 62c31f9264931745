// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/zapi/pim.h"

void mvpn_pim_put(struct mvpn_batch *batch, const struct mvpn_pim_record *record)
{
	struct stream *s = mvpn_record_begin(batch, record->kind);

	stream_putc(s, record->afi);
	mvpn_put_string(s, record->vrf);
	if (record->kind == MVPN_PIM_STATE) {
		mvpn_put_ipaddr(s, &record->flow.source);
		mvpn_put_ipaddr(s, &record->flow.group);
		stream_putc(s, record->flow.state.flags);
		mvpn_put_ipaddr(s, &record->flow.state.rp);
	} else if (record->kind == MVPN_PIM_ATTACH) {
		mvpn_put_string(s, record->attach.interface);
		stream_putl(s, record->attach.stale_time);
	} else if (record->kind == MVPN_PIM_PORTS) {
		for (uint16_t i = 0; i < record->ports.count; i++)
			mvpn_put_string(s, record->ports.names[i]);
	}
	mvpn_record_end(batch);
}

static bool of_family(const struct ipaddr *address, afi_t afi)
{
	return afi == AFI_IP ? IS_IPADDR_V4(address) : IS_IPADDR_V6(address);
}

static struct ipaddr get_optional_address(struct mvpn_cursor *body, afi_t afi)
{
	struct ipaddr address = mvpn_get_ipaddr(body);

	body->failed |= !IS_IPADDR_NONE(&address) && !of_family(&address, afi);
	return address;
}

static void get_state(struct mvpn_cursor *body, struct mvpn_pim_record *record)
{
	record->flow.source = get_optional_address(body, record->afi);
	record->flow.group = mvpn_get_ipaddr(body);
	record->flow.state.flags = mvpn_get8(body);
	record->flow.state.rp = get_optional_address(body, record->afi);
	body->failed |= !of_family(&record->flow.group, record->afi);
}

struct reader {
	mvpn_pim_fn handle;
	void *arg;
};

static bool read_record(void *arg, uint8_t kind, struct mvpn_cursor *body)
{
	const struct reader *reader = arg;
	struct mvpn_pim_record record = { .kind = kind };
	const char *names[MVPN_PIM_PORTS_MAX];

	record.afi = mvpn_get8(body);
	record.vrf = mvpn_get_string(body);
	if (kind == MVPN_PIM_STATE) {
		get_state(body, &record);
	} else if (kind == MVPN_PIM_ATTACH) {
		record.attach.interface = mvpn_get_string(body);
		record.attach.stale_time = mvpn_get32(body);
	} else if (kind == MVPN_PIM_PORTS) {
		record.ports.names = names;
		while (body->left && record.ports.count < MVPN_PIM_PORTS_MAX)
			names[record.ports.count++] = mvpn_get_string(body);
	}
	if (!mvpn_cursor_done(body) || kind < MVPN_PIM_STATE || kind > MVPN_PIM_PORTS ||
	    (record.afi != AFI_IP && record.afi != AFI_IP6))
		return false;
	reader->handle(reader->arg, &record);
	return true;
}

const char *mvpn_pim_read(const uint8_t *message, size_t len, mvpn_pim_fn handle, void *arg)
{
	return mvpn_message_read(message, len, read_record, &(struct reader){ handle, arg });
}
