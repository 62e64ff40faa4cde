/* The launcher's own process in a supervised launch: it passes signals on, and stops and ends as the command does. */
#pragma once

#include "monitor/monitor.h"
#include "monitor/relay.h"

_Noreturn void waiter_stand_in(const struct monitor *monitor, int news_socket, const struct relay *relay);
