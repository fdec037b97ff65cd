/* A server built on glibc before 2.26, as conda-forge's 18 is, asks for a header that is now part of locale.h. */
#if __has_include_next(<xlocale.h>)
#include_next <xlocale.h>
#else
#include <locale.h>
#endif
