/* libFuzzer's entry. FUZZ_TARGET names the target. */
#include "targets.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static const struct fuzz_target *target;
    const char *name = target == NULL ? getenv("FUZZ_TARGET") : NULL;

    for (size_t i = 0; name != NULL && i < FUZZ_TARGET_COUNT; i++)
        if (strcmp(name, fuzz_targets[i].name) == 0)
            target = &fuzz_targets[i];
    if (target == NULL)
        abort();
    fuzz_run(target, bytes, size);
    return 0;
}
