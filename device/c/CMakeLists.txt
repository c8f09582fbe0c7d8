# add_subdirectory(chainsketch/device/c chainsketch)
# target_link_libraries(my_program PRIVATE chainsketch::chainsketch)
cmake_minimum_required(VERSION 3.13)
project(chainsketch VERSION 1.2.0 LANGUAGES C)

add_library(chainsketch STATIC
    src/encoder/encoder.c
    src/encoder/plan.c
    src/encoder/sender.c
    src/encoder/stream.c
    src/encoder/window.c
    src/kernel/bit_tests.c
    src/kernel/exact.c
    src/kernel/fields.c
    src/kernel/hash.c
    src/kernel/packing.c
    src/kernel/powersum.c
)
add_library(chainsketch::chainsketch ALIAS chainsketch)
target_include_directories(chainsketch PUBLIC src)
target_compile_features(chainsketch PUBLIC c_std_99)

# The linker then leaves out every mode and profile that the program's plan does not name.
if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
    target_compile_options(chainsketch PRIVATE -Wall -Wextra -ffunction-sections -fdata-sections)
    target_link_options(chainsketch INTERFACE "LINKER:$<IF:$<PLATFORM_ID:Darwin>,-dead_strip,--gc-sections>")
endif()
