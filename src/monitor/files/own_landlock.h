/* Landlock rules that a program adds itself. */
#pragma once

#include "monitor/request.h"

long answer_own_landlock(struct request *request);
/* Whether the caller may be under Landlock rules of its own, which calls made by the monitor would get round. */
bool caller_has_own_landlock(struct request *request);
