#include "cli/profiles/built_in.h"

#include "embedded-profiles.h"

#include <string.h>

bool built_in_next(struct built_in *profile)
{
    profile->name = profile->text == NULL ? embedded_profiles : strchr(profile->text, '\0') + 1;
    if (profile->name[0] == '\0')
        return false;
    profile->text = strchr(profile->name, '\0') + 1;
    return true;
}
