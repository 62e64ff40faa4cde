#pragma once

__attribute__((visibility("hidden"))) extern const char monitor_image[], monitor_image_end[];
