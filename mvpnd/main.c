// SPDX-License-Identifier: GPL-2.0-or-later
/* The life of the daemon: options, start-up, the end of its configuration, and signals. */
#include <zebra.h>
#include <sys/resource.h>

#include "lib/command.h"
#include "lib/if.h"
#include "lib/libfrr.h"
#include "lib/sigevent.h"
#include "lib/version.h"
#include "lib/vrf.h"

#include "mvpnd/debug.h"
#include "mvpnd/edge/bridge.h"
#include "mvpnd/edge/edge.h"
#include "mvpnd/mvpnd.h"
#include "mvpnd/northbound/northbound.h"
#include "mvpnd/northbound/tree.h"

DEFINE_MGROUP(MVPND, "mvpnd");

struct event_loop *master;

/* For the IGMP and MLD sockets and their queues. Forwarding state is zebra's business. */
static zebra_capabilities_t capabilities[] = { ZCAP_NET_RAW, ZCAP_NET_ADMIN };

struct zebra_privs_t mvpnd_privs = {
#if defined(FRR_USER) && defined(FRR_GROUP)
	.user = FRR_USER,
	.group = FRR_GROUP,
#endif
#ifdef VTY_GROUP
	.vty_group = VTY_GROUP,
#endif
	.caps_p = capabilities,
	.cap_num_p = array_size(capabilities),
};

static bool retain;

static void ignore_hangup(void)
{
	zlog_info("SIGHUP ignored; use frr-reload.py to apply a changed configuration");
}

static void __attribute__((noreturn)) terminate(void)
{
	zlog_notice("Terminating on signal");
	frr_early_fini();
	mvpnd_stop(retain);
	mvpn_bridges_finish();
	mvpn_edge_finish();
	/* Deleting interfaces and VRFs calls hooks, which must still find the daemon's state. */
	vrf_terminate();
	mvpnd_finish();
	frr_fini();
	exit(0);
}

static struct frr_signal_t signals[] = {
	{ .signal = SIGHUP, .handler = ignore_hangup },
	{ .signal = SIGUSR1, .handler = zlog_rotate },
	{ .signal = SIGINT, .handler = terminate },
	{ .signal = SIGTERM, .handler = terminate },
};

static const struct frr_yang_module_info *const yang_modules_used[] = {
	&frr_interface_info,
	&frr_vrf_info,
	&frr_mvpn_info,
	&frr_sr_p2mp_info,
};

static struct frr_daemon_info mvpnd_di;

/* clang-format off */
FRR_DAEMON_INFO(mvpnd, MVPN,
	.vty_port = MVPN_VTY_PORT,
	.proghelp = "Multicast VPN provider edge.",
	.signals = signals,
	.n_signals = array_size(signals),
	.privs = &mvpnd_privs,
	.yang_modules = yang_modules_used,
	.n_yang_modules = array_size(yang_modules_used),
);
/* clang-format on */

/* vtysh marks the end of every file that it applies; only the first is the start-up's. */
static void config_ended(void)
{
	static bool ended;

	if (ended)
		return;
	ended = true;
	mvpnd_config_ended();
}

/* The service scripts run "vtysh -b" if frr.conf exists, in the folder of our own file. */
static bool vtysh_will_configure(void)
{
	const char *slash = strrchr(config_default, '/');
	char integrated[sizeof(config_default) + sizeof(INTEGRATE_DEFAULT_CONFIG)];

	if (mvpnd_di.config_file && access(mvpnd_di.config_file, R_OK) == 0)
		return false;
	snprintf(integrated, sizeof(integrated), "%.*s/" INTEGRATE_DEFAULT_CONFIG,
		 (int)(slash - config_default), config_default);
	return access(integrated, F_OK) == 0;
}

static int own_file_read(struct event_loop *loop)
{
	if (vtysh_will_configure())
		zlog_info("Waiting for the configuration from \"vtysh -b\"");
	else
		config_ended();
	return 0;
}

static int vrf_enabled(struct vrf *vrf)
{
	mvpnd_vrf_enabled(vrf);
	return 0;
}

/* Each customer port takes a descriptor, and frr_init() sizes its tables from the limit. */
static void allow_many_ports(void)
{
	const rlim_t wanted = 8192;
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur >= wanted)
		return;
	if (setrlimit(RLIMIT_NOFILE, &(struct rlimit){ wanted, MAX(wanted, limit.rlim_max) }) != 0)
		setrlimit(RLIMIT_NOFILE, &(struct rlimit){ limit.rlim_max, limit.rlim_max });
}

static void parse_options(int argc, char **argv)
{
	static const struct option options[] = { { "retain", no_argument, NULL, 'r' }, {} };
	int option;

	frr_opt_add("r", options,
		    "  -r, --retain       On exit, leave routes and forwarding to the next "
		    "mvpnd\n");
	while ((option = frr_getopt(argc, argv, NULL)) != EOF) {
		if (option == 'r')
			retain = true;
		else if (option != 0)
			frr_help_exit(1);
	}
}

int main(int argc, char **argv)
{
	frr_preinit(&mvpnd_di, argc, argv);
	parse_options(argc, argv);
	allow_many_ports();
	master = frr_init();

	vrf_init(NULL, vrf_enabled, NULL, NULL);
	vrf_cmd_init(NULL);
	if_cmd_init_default();
	mvpn_debug_init();
	mvpn_cli_init();

	mvpnd_start();
	mvpn_edge_init();
	mvpn_proxy_show_init();
	mvpn_northbound_init();

	cmd_init_config_callbacks(NULL, config_ended);
	hook_register(frr_config_post, own_file_read);
	frr_config_fork();
	frr_run(master);
	return 0;
}
