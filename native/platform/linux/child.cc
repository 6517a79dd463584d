#include "platform/posix/child.h"
