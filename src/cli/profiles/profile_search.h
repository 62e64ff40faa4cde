/* Where profiles are kept. */
#pragma once

/* Gives the path for what --profile was given. includer is the profile that names it, or NULL. NULL after fail(). */
const char *profile_find(const char *name, const char *includer);
