/* Removing what a command has left behind, however it was laid out. */
#pragma once

/* Follows no link. What cannot be removed stays. */
void remove_tree(const char *path);
