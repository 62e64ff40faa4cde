/* The one interface of a private network. */
#pragma once

#include <stdbool.h>

bool loopback_bring_up(void);
