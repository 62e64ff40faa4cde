/* Turning the filter that the build compiled into one for this launch. */
#pragma once

#include "plan/gates/gates.h"

#include <linux/filter.h>

struct filter {
    struct sock_filter room[BPF_MAXINSNS];
    struct sock_fprog program; /* points into the end of the room */
};

bool filter_specialise(struct filter *filter, const struct gates *gates, const struct launch_values *values);
