#include "plan/toolchain/shadows.h"

bool shadows_warn(struct plan *plan)
{
    return plan != NULL;
}
