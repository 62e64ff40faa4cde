/* The part of a plan that concerns sockets. */
#pragma once

#include <stdbool.h>

struct network_plan {
    bool limits_ip; /* by --connect, --bind, or dns without inet */
    bool relays_notifications;
};
