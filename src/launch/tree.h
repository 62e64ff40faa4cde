/* The descendants of a process that adopts orphans. */
#pragma once

/* Kills and reaps them all. */
void tree_end(void);
