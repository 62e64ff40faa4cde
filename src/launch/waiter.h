/* The launcher's own process in a supervised launch: it passes signals on, and stops and ends as the command does. */
#pragma once

#include "launch/stage.h"

_Noreturn void waiter_stand_in(const struct stage *stage, pid_t monitor_pid, int news_socket);
