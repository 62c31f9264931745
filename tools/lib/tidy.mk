# SPDX-License-Identifier: GPL-2.0-or-later
#
# Runs clang-tidy on each of FILES that changed, or whose headers did, since it last passed.
# tools/lint calls it from the top of the tree.

STAMPS = $(FILES:%=build/lint/%.passed)
INCLUDES = -I. -isystem build/mvpn -isystem build/root/include
FRR_INCLUDES = $(addprefix -isystem build/frr,/lib/assert / /include /lib)
FLAGS = -std=gnu11 -fms-extensions -w -DHAVE_CONFIG_H $(INCLUDES) $(FRR_INCLUDES)

all: $(STAMPS)

build/lint/%.bpf.c.passed: FLAGS = -target bpf -w $(INCLUDES) \
	-isystem /usr/include/$(shell gcc -print-multiarch)

build/lint/%.passed: % .clang-tidy tools/lib/tidy.mk
	@mkdir -p $(@D)
	@clang $(FLAGS) -M -MP -MT $@ -MF $@.d $<
	@clang-tidy --quiet $< -- $(FLAGS) -fno-caret-diagnostics
	@touch $@

-include $(STAMPS:=.d)
