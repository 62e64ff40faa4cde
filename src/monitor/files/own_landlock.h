/* Landlock rules that a program adds itself. They must hold for the calls that the monitor makes for it, too. */
#pragma once

#include "monitor/request.h"

long answer_own_landlock(struct request *request);
/* Runs an action under the caller's own rules, if it has any. The action can then not read the caller or /proc. */
long own_landlock_apply(struct request *request, long (*action)(void *argument), void *argument);
