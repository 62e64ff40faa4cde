/* The usual launch: the command takes the launcher's place, and the monitor is its child. */
#pragma once

#include "launch/stage.h"

/* Runs with all signals blocked. Returns only if it failed. */
bool beside_launch(struct stage *stage);
