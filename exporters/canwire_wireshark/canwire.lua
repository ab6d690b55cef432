-- Turns canwire's packet comments into fields and Expert Info. For Lua 5.1 to 5.4.
--
--   cause: <name>: <message>
--   <kind>: <message>    a finding
--   <layer>: <text>      what a frame means

-- A comment has no severity, so each kind has its usual one, as in canwire_can/kinds.py.
local KINDS = {
    info = [[
        glitch truncated-frame undersampled retransmission error-active
    ]],
    warning = [[
        id-stopped transport-abort transport-protocol j1939-dtc j1939-address uds-negative
        overload-frame double-receive protocol-exception non-iso-fd bit-asymmetry
        clock-deviation sample-margin sync-early sync-late sync-counter pdo-early pdo-late
        pdo-outside-window pdo-inhibit pdo-state heartbeat-early heartbeat-late guard-toggle
        node-reboot node-unknown emcy emcy-double-set emcy-double-reset sdo-abort sdo-timeout
        sdo-protocol bus-load probe-fault signal-range receiver-threshold
        pdo-ignored heartbeat-consumer malformed-frame
    ]],
    error = [[
        srdo-mismatch srdo-late
        stuff-error crc-error stuff-count-error form-error ack-error error-frame stuck-dominant
        overload-flood error-burst error-passive bus-off-pattern fd-light-violation sync-missing
        pdo-missing pdo-length heartbeat-lost guard-timeout node-missing
        nmt-ignored node-duplicate drive-fault drive-not-enabled
    ]],
}
local EXPERT_SEVERITY = {
    info = expert.severity.NOTE,
    warning = expert.severity.WARN,
    error = expert.severity.ERROR,
}
local LAYERS = {
    canopen = true, dbc = true, ["can-xl"] = true,
    j1939 = true, nmea2000 = true, isotp = true, xl = true,
}

-- A SocketCAN record: identifier word | length | 3 bytes | data
local DATA_AFTER_LENGTH = 4
local MOST_DATA_BYTES = 64
-- One of CAN XL: 0, VCID | priority (2) | flags | SDT | length (2, little-endian) | AF (4) | data
local XL_HEAD_BYTES = 12
local XL_FLAG = 0x80
local SOCKETCAN = 125 -- as frame.encap_type

local canwire = Proto("canwire", "canwire")
local fields = {
    cause = ProtoField.string("canwire.cause", "Cause"),
    kind = ProtoField.string("canwire.kind", "Kind"),
    severity = ProtoField.string("canwire.severity", "Severity"),
    message = ProtoField.string("canwire.message", "Message"),
    sample = ProtoField.uint64("canwire.sample", "Sample"),
    meaning = ProtoField.string("canwire.meaning", "Meaning"),
    node = ProtoField.uint8("canwire.node", "Node"),
    id = ProtoField.string("canwire.id", "ID"),
    len = ProtoField.uint16("canwire.len", "Length"),
    data = ProtoField.bytes("canwire.data", "Data", base.SPACE),
}
canwire.fields = fields
canwire.prefs.info_column = Pref.bool(
    "Fill the Info column", false, "Show canwire's findings and meanings in the Info column"
)

-- One expert item for each kind, since that is how the Expert Information window groups them.
local severity_of, experts = {}, {}
for severity, kinds in pairs(KINDS) do
    for kind in kinds:gmatch("%S+") do
        severity_of[kind] = severity
        experts[kind] = ProtoExpert.new(
            "canwire.expert." .. kind:gsub("-", "_"),
            kind,
            expert.group.PROTOCOL,
            EXPERT_SEVERITY[severity]
        )
    end
end
experts.cause =
    ProtoExpert.new("canwire.expert.cause", "Cause", expert.group.PROTOCOL, expert.severity.ERROR)
canwire.experts = experts

local comment_field = Field.new("frame.comment")
local encapsulation_field = Field.new("frame.encap_type")
local id_field = Field.new("can.id")
local length_field = Field.new("can.len")
local extended_field = Field.new("can.flags.xtd")
local remote_field = Field.new("can.flags.rtr")

local function is_set(field)
    local found = field()
    return found ~= nil and found.value
end

-- The stock fields give the ID in decimal, and the data only where no higher layer takes it.
local function add_frame(tree, tvb, length)
    tree:add(fields.len, length.range, length.value)
    local id = id_field()
    if not id then
        return -- an error record
    end
    local form = is_set(extended_field) and "%08X" or "%03X"
    tree:add(fields.id, id.range, form:format(id.value))
    local start, size = length.offset + DATA_AFTER_LENGTH, length.value
    local has_data = size > 0 and size <= MOST_DATA_BYTES and not is_set(remote_field)
    if has_data and start + size <= tvb:len() then
        tree:add(fields.data, tvb(start, size))
    end
end

-- From its bytes: Wireshark 4.0 takes it for a CAN CC frame, and later ones give it other fields.
local function is_xl(tvb)
    local encapsulation = encapsulation_field()
    return encapsulation ~= nil
        and encapsulation.value == SOCKETCAN
        and tvb:len() > XL_HEAD_BYTES
        and tvb(4, 1):uint() >= XL_FLAG
end

local function add_xl_frame(tree, tvb)
    local size = tvb(6, 2):le_uint()
    tree:add(fields.len, tvb(6, 2), size)
    tree:add(fields.id, tvb(2, 2), ("%03X"):format(tvb(2, 2):uint() % 0x800))
    if size > 0 and XL_HEAD_BYTES + size <= tvb:len() then
        tree:add(fields.data, tvb(XL_HEAD_BYTES, size))
    end
end

-- A colon begins the cause, and a node named there is another one.
local function add_node(tree, text)
    local node = tonumber(text:match("^[^:]-%f[%a]node (%d+)") or "")
    if node and node <= 127 then
        tree:add(fields.node, node)
    end
end

local function add_finding(tree, kind, message)
    local item = tree:add(fields.kind, kind)
    item:add_proto_expert_info(experts[kind], kind .. ": " .. message)
    item:add(fields.severity, severity_of[kind])
    item:add(fields.message, message)
    add_node(item, message)
    local sample = message:match("%(sample (%d+)%)")
    if sample then
        item:add(fields.sample, UInt64.new(sample))
    end
end

-- Returns their texts.
local function add_comments(tree)
    local comments, lines = {}, {}
    for _, comment in ipairs({ comment_field() }) do
        local label, text = comment.value:match("^([%l%d-]+): (.*)$")
        if label then
            table.insert(comments, { label = label, text = text })
        end
    end
    for _, comment in ipairs(comments) do
        if comment.label == "cause" then
            local item = tree:add(fields.cause, comment.text:match("^[^:]*"))
            item:add_proto_expert_info(experts.cause, "Cause: " .. comment.text)
            item:add(fields.message, comment.text)
            table.insert(lines, "Cause: " .. comment.text)
        end
    end
    -- Then the worst first and the meaning last, since a column shows only the start.
    for _, severity in ipairs({ "error", "warning", "info" }) do
        for _, comment in ipairs(comments) do
            if severity_of[comment.label] == severity then
                add_finding(tree, comment.label, comment.text)
                table.insert(lines, comment.text)
            end
        end
    end
    for _, comment in ipairs(comments) do
        if LAYERS[comment.label] then
            add_node(tree:add(fields.meaning, comment.text), comment.text)
            table.insert(lines, comment.text)
        end
    end
    return lines
end

local function has_finding()
    local comment = comment_field()
    local label = comment and comment.value:match("^([%l%d-]+): ") or ""
    return label == "cause" or severity_of[label]
end

function canwire.dissector(tvb, pinfo, root)
    local length, xl = length_field(), is_xl(tvb)
    -- A live capture of a silent bus has findings on packets of text.
    if not (length or xl or has_finding()) then
        return
    end
    local tree = root:add(canwire, tvb())
    if xl then
        add_xl_frame(tree, tvb)
    elseif length then
        add_frame(tree, tvb, length)
    end
    local lines = add_comments(tree)
    if canwire.prefs.info_column and #lines > 0 then
        pinfo.cols.info:set(table.concat(lines, " | "))
    end
end

register_postdissector(canwire)
