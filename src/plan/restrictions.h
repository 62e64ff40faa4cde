/* From --hide and --readonly to rules. */
#pragma once

#include "plan/plan.h"

bool restrictions_add(struct plan *plan);
