/* What kind of place a canonical path is, for those who propose rules. */
#pragma once

#include "base/arena.h"

/* Finds the user's home, and the secrets that are there. False after fail(). */
bool places_start(void);
/* Canonical, or NULL if HOME names none. */
const char *places_home(void);
/* Where those secrets really are. */
const string_list *places_secrets(void);

/* A directory that holds much more than one program's business. */
bool place_is_broad(const char *path);
/* Keys, tokens and passwords, in the places where they are usually kept. */
bool place_is_secret(const char *path);
/* One of the user's secrets that exists below the directory, or NULL. */
const char *place_holds_secret(const char *directory);
