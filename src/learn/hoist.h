/* Names that come and go. Each gets a rule of its own if it can have one, or else its directory gets its letters. */
#pragma once

#include "learn/cursor.h"

void hoist(struct cursor *cursor, struct node *directory);
