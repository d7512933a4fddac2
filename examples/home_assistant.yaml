# Runs `heatpump-tariff control` from Home Assistant. This sketch is untried, and its entities are examples.
# /config/control.sh holds this line. Run it once by hand, since the first call compiles.
#   printf %s "$1" | heatpump-tariff control /config/controller.json --state /config/state.json
# Add a second automation that sets the offset to 0 once `valid_until` has passed.
shell_command:
  heating: sh /config/control.sh '{{ readings | to_json }}'
automation:
  - triggers: [{trigger: time_pattern, minutes: /15}]
    actions:
      - action: shell_command.heating
        response_variable: reply
        data:
          readings:
            time: "{{ now().isoformat() }}"
            room_c: "{{ states('sensor.living_room') }}"
            meter_kw: "{{ states('sensor.last_quarter_hour_kw') }}"
            outdoor_c: "{{ state_attr('sensor.outdoor_forecast', 'pairs') }}"
            price_eur_per_kwh: "{{ state_attr('sensor.all_in_prices', 'pairs') }}"
      - variables:
          offset: "{{ (reply.stdout | from_json).curve_offset_k if reply.returncode == 0 else 0 }}"
      - condition: "{{ offset != states('number.curve_offset') | float(0) }}"
      - action: number.set_value
        target: {entity_id: number.curve_offset}
        data: {value: "{{ offset }}"}
