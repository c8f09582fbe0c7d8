idf_component_register(SRCS main.c PRIV_REQUIRES esp_driver_uart esp_event esp_timer esp_wifi)
add_subdirectory(../../.. chainsketch)
target_link_libraries(${COMPONENT_LIB} PRIVATE chainsketch::chainsketch)
