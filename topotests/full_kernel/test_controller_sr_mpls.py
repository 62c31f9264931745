# SPDX-License-Identifier: GPL-2.0-or-later
"""mvpn-controller's tree crosses a label switching router that cannot replicate.

    pe1 --- rr --- pe2 --- pe3
     +--------------+

rr runs no mvpnd. The IGP prefers the direct link, which the tree's profile can exclude.
"""

from mvpnlab.trees import TreeBackbone

LINKS = [("pe1", "rr"), ("rr", "pe2"), ("pe2", "pe3"), ("pe1", "pe2")]
PE2_NODE_SID = 16002


def build(lab):
    lab.core = core = TreeBackbone(lab, "sr-mpls", LINKS, settings="poll-interval = 2")
    core.vpn("red", "inclusive-tunnel none")
    core.pe(1).append_config("""
        interface pe2
         link-params
          admin-grp 0x1
         exit-link-params
        exit
        mvpn
         tree-profile around
          affinity exclude-any 0x1
         exit
         instance red
          inclusive-tunnel sr-p2mp mpls profile around
         exit
        exit""")
    core.start()


def test_a_branch_is_steered_by_a_node_sid(lab):
    stream = lab.hosts["red1"].stream("232.1.1.1")
    receivers = [lab.hosts[name].join(stream) for name in ("red2", "red3")]
    copies = lab.core.links().expect(stream, *receivers, on="pe1>rr rr>pe2 pe2>pe3")
    (tree_sid,) = copies["rr>pe2"][0].labels
    assert copies["pe1>rr"][0].labels == (PE2_NODE_SID, tree_sid)
