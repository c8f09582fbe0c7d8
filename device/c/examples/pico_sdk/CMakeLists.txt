cmake_minimum_required(VERSION 3.13)

if(NOT PICO_SDK_PATH)
    set(PICO_SDK_PATH $ENV{PICO_SDK_PATH})
endif()
include(${PICO_SDK_PATH}/pico_sdk_init.cmake)
project(temperature C CXX ASM)
pico_sdk_init()

add_subdirectory(../.. chainsketch)

add_executable(temperature main.c)
target_link_libraries(temperature PRIVATE chainsketch::chainsketch pico_stdlib pico_rand hardware_adc)
pico_enable_stdio_usb(temperature 1)
pico_add_extra_outputs(temperature)
