// SPDX-License-Identifier: GPL-2.0-or-later
/* The memory group of the core. */
#ifndef MVPND_CORE_MEMORY_H
#define MVPND_CORE_MEMORY_H

#include "lib/memory.h"

DECLARE_MGROUP(MVPN_CORE);

/* A copy of an array; NULL for an empty one. */
static inline void *mvpn_copy(struct memtype *type, const void *from, size_t size)
{
	return size ? memcpy(XMALLOC(type, size), from, size) : NULL;
}

#endif
