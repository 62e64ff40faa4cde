/* Whether the path rules allow a call. */
#pragma once

#include "monitor/files/hearing.h"

/* 0, or the negated errno that the call fails with. */
int permit(const struct hearing *hearing);
