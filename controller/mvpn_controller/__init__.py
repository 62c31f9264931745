# SPDX-License-Identifier: GPL-2.0-or-later
"""A controller for SR P2MP policies (RFC 9960 section 5).

It keeps no record of its own. Each round reads the routers (fleet.py), works out which tree each
policy should have (compute.py), and takes the next safe step toward it (plan.py). A restart, a
lost command and a router that forgot its segments are therefore all the same case.
"""
