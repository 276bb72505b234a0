"""Who takes part in the market."""

from data.declaration import Column, InputTable
from data.tables.columns import PARTICIPANT_ID, PRICE

PARTICIPANT_KINDS = {
    "generator": ("发电企业",),
    "wholesale_user": ("批发用户",),
    "retailer": ("售电公司",),
    "retail_user": ("零售用户",),
    "grid_agent": ("电网代理购电", "代理购电"),
    "vpp": ("虚拟电厂",),
    "storage": ("独立储能", "储能"),
}

PARTICIPANTS = InputTable(
    name="participants",
    zh="经营主体",
    place="registry",
    meaning="The market's participants.",
    key=("participant_id",),
    columns=(
        PARTICIPANT_ID.but(refers=None, familiar=("用户编号", "用户编码", "企业编号", "企业编码")),
        Column(
            "name",
            "text",
            "The name on its statements",
            ("名称", "主体名称", "企业名称"),
            familiar=("经营主体名称", "市场主体名称", "用户名称"),
        ),
        Column(
            "kind",
            "text",
            "Its role in the market",
            ("主体类型", "类型"),
            choices=PARTICIPANT_KINDS,
            familiar=("经营主体类型", "市场主体类型", "用户类型"),
        ),
        PARTICIPANT_ID.but(
            name="retailer_id",
            meaning="A retail user's retailer",
            zh=("售电公司编号",),
            familiar=("所属售电公司", "售电公司编码"),
            optional=True,
        ),
        Column(
            "outside_spot",
            "flag",
            "Whether it is a user with no wholesale or retail contract for the year, nor with the grid agent, which "
            "stays out of spot settlement (Chongqing 2024, 三(七)7)",
            ("无合同用户",),
            optional=True,
            default=False,
        ),
        PRICE.but(
            name="approved_price",
            meaning="A class C generator's approved on-grid price, without subsidy (Fujian 2026, 第六条)",
            zh=("核定上网电价",),
            optional=True,
        ),
        Column(
            "time_of_use",
            "flag",
            "Whether a buyer is under time-of-use pricing (Jibei 2024, 三(四)4)",
            ("执行峰谷电价",),
            optional=True,
            default=True,
        ),
    ),
)
