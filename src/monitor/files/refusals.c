#include "monitor/files/refusals.h"

void refusal_tell(const struct hearing *hearing, int error)
{
    (void)hearing;
    (void)error;
}
